//! Delivers one alarm: to a command's standard input, or to a URL.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use http_body_util::Full;
use hyper::{Request, header};
use rustix::{
    fs::{Access, MemfdFlags, access, memfd_create},
    process::{Pid, Signal, kill_process_group},
};
use tokio::{
    task::spawn_blocking,
    time::{sleep, timeout},
};
use tokio_rustls::TlsConnector;

use super::settings::{Settings, Url};
use crate::daemon::{http_client::Connection, password::Password, tls};

const TIMEOUT: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How much of a failed command's standard error is quoted.
const MAX_COMPLAINT_BYTES: usize = 300;

/// Somewhere that alarms go.
pub(crate) struct Target {
    /// The key that names it in the configuration.
    pub(crate) key: &'static str,
    method: Method,
}

enum Method {
    Command(Vec<String>),
    Post {
        url: Url,
        tls: Option<TlsConnector>,
        authorization: Option<Password>,
    },
}

impl Target {
    /// The command and the URL, as far as they are set.
    pub(crate) fn for_alarms(settings: &Settings) -> anyhow::Result<Vec<Self>> {
        let command = settings.command.clone().map(|words| Self {
            key: "alarm.command",
            method: Method::Command(words),
        });
        let url = Self::post(
            "alarm.url",
            &settings.url,
            settings.authorization.clone(),
            settings,
        )?;
        Ok(command.into_iter().chain(url).collect())
    }

    pub(crate) fn for_heartbeat(settings: &Settings) -> anyhow::Result<Option<Self>> {
        Self::post(
            "alarm.heartbeat_url",
            &settings.heartbeat_url,
            None,
            settings,
        )
    }

    fn post(
        key: &'static str,
        url: &Option<Url>,
        authorization: Option<Password>,
        settings: &Settings,
    ) -> anyhow::Result<Option<Self>> {
        let Some(url) = url.clone() else {
            return Ok(None);
        };
        let tls = url
            .is_secure
            .then(|| tls::client_config(settings.ca.as_deref()));
        let tls = tls.transpose().context("alarm.ca")?.map(Into::into);
        let method = Method::Post {
            url,
            tls,
            authorization,
        };
        Ok(Some(Self { key, method }))
    }

    /// Checks what can be checked without sending anything, and names the program or the server.
    pub(crate) fn check(&self) -> anyhow::Result<String> {
        let program = match &self.method {
            Method::Command(words) => &words[0],
            Method::Post { url, .. } => return Ok(url.server.clone()),
        };
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let places: Vec<PathBuf> = match program.contains('/') {
            true => vec![program.into()],
            false => (std::env::split_paths(&folders).map(|it| it.join(program))).collect(),
        };
        let can_run = |path: &Path| path.is_file() && access(path, Access::EXEC_OK).is_ok();
        ensure!(
            places.iter().any(|path| can_run(path)),
            "{}: {program:?} is not a program that this user can run. Each argument is a word of its own in the list",
            self.key
        );
        Ok(program.clone())
    }

    pub(crate) async fn deliver(&self, json: &str) -> anyhow::Result<()> {
        let delivery = async {
            match &self.method {
                Method::Command(words) => run(words.clone(), format!("{json}\n")).await,
                Method::Post {
                    url,
                    tls,
                    authorization,
                } => (post(url, tls.as_ref(), authorization.as_ref(), json).await)
                    .with_context(|| url.server.clone()),
            }
        };
        let too_slow = |_| Err(anyhow!("it did not finish within {} s", TIMEOUT.as_secs()));
        (timeout(TIMEOUT, delivery).await.unwrap_or_else(too_slow)).context(self.key)
    }
}

async fn post(
    url: &Url,
    tls: Option<&TlsConnector>,
    authorization: Option<&Password>,
    json: &str,
) -> anyhow::Result<()> {
    let mut request = Request::post(&url.path)
        .header(header::HOST, &url.host)
        .header(header::CONTENT_TYPE, "application/json")
        .header(
            header::USER_AGENT,
            concat!("pagerd/", env!("CARGO_PKG_VERSION")),
        );
    if let Some(value) = authorization {
        request = request.header(header::AUTHORIZATION, value.expose());
    }
    let request = request.body(Full::new(json.to_owned().into()))?;
    let mut connection = Connection::open(&url.server, tls).await?;
    let status = connection.send(request).await?.status();
    ensure!(status.is_success(), "the server answered {status}");
    Ok(())
}

/// A command that is killed, with all that it started, if it is dropped before it has ended.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            let pid = Pid::from_child(&self.0);
            let _ = kill_process_group(pid, Signal::KILL);
            // One that hangs in the kernel must not hold up a worker.
            let reap =
                move || rustix::process::waitpid(Some(pid), rustix::process::WaitOptions::empty());
            let _ = std::thread::Builder::new().spawn(move || reap().is_ok());
        }
    }
}

async fn run(words: Vec<String>, input: String) -> anyhow::Result<()> {
    let mut running = spawn_blocking(move || start(&words, &input)).await??;
    let mut errors = running
        .0
        .stderr
        .take()
        .context("it has no standard error")?;
    rustix::io::ioctl_fionbio(&errors, true)?;
    let (mut complaint, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    loop {
        let status = running.0.try_wait()?;
        let count = errors.read(&mut buffer).unwrap_or(0);
        complaint.extend(
            buffer[..count]
                .iter()
                .take(MAX_COMPLAINT_BYTES - complaint.len()),
        );
        match status {
            Some(status) if status.success() => return Ok(()),
            Some(status) => {
                let complaint = String::from_utf8_lossy(&complaint);
                anyhow::bail!("{}", format!("it failed ({status}) {complaint}").trim_end());
            }
            None => sleep(POLL_INTERVAL).await,
        }
    }
}

fn start(words: &[String], input: &str) -> anyhow::Result<Running> {
    // A file in memory needs neither a command that reads it nor room on a disk.
    let mut file = File::from(memfd_create("alarm", MemfdFlags::CLOEXEC)?);
    file.write_all(input.as_bytes())?;
    file.rewind()?;
    let mut command = Command::new(&words[0]);
    command
        .args(&words[1..])
        .env_remove("NOTIFY_SOCKET")
        .process_group(0);
    command
        .stdin(file)
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let child = command
        .spawn()
        .with_context(|| format!("cannot run {:?}", words[0]))?;
    Ok(Running(child))
}
