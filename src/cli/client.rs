//! Speaks the line protocol to a running controller.

use std::{
    collections::VecDeque,
    io::{self, BufRead, BufReader, Read, Write},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpStream, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, bail, ensure};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use tokio_rustls::rustls::{ClientConnection, StreamOwned};

use super::output;
use crate::{
    daemon::{
        config::{Address, Config, Ports, Protocol},
        tls,
    },
    support::text::printable,
};

const TIMEOUT: Duration = Duration::from_secs(30);
/// The timeout for a server that has others after it.
const SHORT_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_SERVERS: usize = 64;
const MAX_REPLY_BYTES: u64 = 4 << 20;

/// Which controller to talk to. A secret comes from `PAGERD_SECRET`, as flags are visible to all users.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Controller (a secret is read from PAGERD_SECRET)")]
pub(super) struct ServerArgs {
    /// The controller's line port, or several with commas, of which the first that can serve is used [default: 127.0.0.1:8440]
    #[arg(long, value_name = "HOST:PORT")]
    server: Option<String>,
    /// Use the line port named in this configuration file
    #[arg(short, long, value_name = "FILE", conflicts_with = "server")]
    config: Option<PathBuf>,
    #[command(flatten)]
    tls: TlsArgs,
}

#[derive(Debug, Clone, Default, clap::Args)]
pub(super) struct TlsArgs {
    /// Connect with TLS, trusting the system's certificate authorities
    #[arg(long)]
    tls: bool,
    /// Connect with TLS, trusting this authority or the controller's own certificate
    #[arg(long, value_name = "FILE", env = "PAGERD_CA")]
    ca: Option<PathBuf>,
}

impl ServerArgs {
    pub(super) fn connect(&self) -> anyhow::Result<Client> {
        if let Some(server) = &self.server {
            return Client::connect(server, &self.tls);
        }
        let Ports { listen, tls } = Config::ports_in(self.config.as_deref())?;
        let own = tls.filter(|table| table.covers(Protocol::Line));
        let tls = TlsArgs {
            ca: self.tls.ca.clone().or(own.map(|table| table.certificate)),
            ..self.tls
        };
        let Address(mut address) = listen
            .line
            .context("the configuration opens no line port: set listen.line")?;
        match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        Client::connect(&address.to_string(), &tls)
    }
}

/// A connection to the controller, with or without TLS.
trait Stream: Read + Write {}

impl<T: Read + Write> Stream for T {}

pub(super) struct Client {
    stream: BufReader<Box<dyn Stream>>,
    /// The socket under `stream`.
    socket: TcpStream,
    /// The servers still to try if this one fails.
    others: VecDeque<String>,
    tls: TlsArgs,
}

/// One line from the controller.
#[derive(Debug)]
pub(super) struct Reply {
    pub(super) line: String,
    value: Value,
}

impl Reply {
    /// The reply's fields, or the controller's reason for refusing.
    pub(super) fn accepted<T: DeserializeOwned>(&self) -> anyhow::Result<T> {
        if self.value["ok"] != true {
            bail!(
                "{}",
                printable(
                    self.value["error"]
                        .as_str()
                        .unwrap_or("refused with no reason")
                )
            );
        }
        T::deserialize(&self.value).context("the controller's reply lacks a field")
    }
}

impl Client {
    /// Connects to the first server that answers in the comma-separated list.
    pub(super) fn connect(servers: &str, tls: &TlsArgs) -> anyhow::Result<Self> {
        let mut servers: VecDeque<_> = servers.split(',').map(|it| it.trim().to_owned()).collect();
        ensure!(
            servers.len() <= MAX_SERVERS,
            "--server takes at most {MAX_SERVERS} servers"
        );
        Self::connect_to_next(&mut servers, tls)
    }

    fn connect_to_next(servers: &mut VecDeque<String>, tls: &TlsArgs) -> anyhow::Result<Self> {
        loop {
            let server = servers.pop_front().context("no server is left to try")?;
            let timeout = if servers.is_empty() {
                TIMEOUT
            } else {
                SHORT_TIMEOUT
            };
            match Self::connect_to(&server, tls, timeout) {
                Ok(client) => {
                    let others = std::mem::take(servers);
                    return Ok(Self { others, ..client });
                }
                Err(error) if servers.is_empty() => return Err(error),
                Err(error) => output::remark(format_args!("warning: {error:#}; trying the next")),
            }
        }
    }

    fn connect_to(server: &str, tls: &TlsArgs, timeout: Duration) -> anyhow::Result<Self> {
        let addresses = server
            .to_socket_addrs()
            .with_context(|| format!("{server:?} is not a known HOST:PORT"))?;
        let mut stream = Err(io::ErrorKind::NotFound.into());
        for address in addresses {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&address, timeout));
        }
        let stream = stream.with_context(|| format!("no `pagerd serve` answers at {server}"))?;
        stream.set_nodelay(true)?;
        let socket = stream.try_clone()?;
        let stream = match tls.tls || tls.ca.is_some() {
            true => secure(stream, server, tls)?,
            false => Box::new(stream),
        };
        let mut client = Self {
            socket,
            stream: BufReader::new(stream),
            others: VecDeque::new(),
            tls: tls.clone(),
        };
        if let Some(secret) = std::env::var("PAGERD_SECRET")
            .ok()
            .filter(|secret| !secret.is_empty())
        {
            client
                .ask(&json!({ "login": secret }))?
                .accepted::<Value>()?;
        }
        Ok(client)
    }

    /// Sends a page or a command, and reads its reply.
    pub(super) fn ask(&mut self, request: &impl Serialize) -> anyhow::Result<Reply> {
        self.exchange(request, Some(TIMEOUT))
    }

    /// The reply comes when the page has aired or otherwise ended, however long that takes.
    pub(super) fn wait(&mut self, id: u64) -> anyhow::Result<Reply> {
        self.exchange(&json!({ "wait": id }), None)
    }

    /// A page may air twice by this, unless it has a key. That is better than not at all.
    fn exchange(
        &mut self,
        request: &impl Serialize,
        timeout: Option<Duration>,
    ) -> anyhow::Result<Reply> {
        while !self.others.is_empty() {
            let error = match self.exchange_here(request, timeout.map(|_| SHORT_TIMEOUT)) {
                Ok(reply) if reply.value["code"] != "unavailable" => return Ok(reply),
                Ok(reply) => printable(reply.value["error"].as_str().unwrap_or_default()),
                Err(error) => format!("{error:#}"),
            };
            output::remark(format_args!("warning: {error}; trying the next server"));
            *self = Self::connect_to_next(&mut self.others, &self.tls)?;
        }
        self.exchange_here(request, timeout)
    }

    fn exchange_here(
        &mut self,
        request: &impl Serialize,
        timeout: Option<Duration>,
    ) -> anyhow::Result<Reply> {
        const UNKNOWN: &str = "so the outcome is not known";
        self.socket.set_read_timeout(timeout)?;
        let stream = self.stream.get_mut();
        stream
            .write_all((serde_json::to_string(request)? + "\n").as_bytes())
            .and_then(|()| stream.flush())
            .context("cannot write to the controller")?;
        let mut line = String::new();
        let read = self
            .stream
            .by_ref()
            .take(MAX_REPLY_BYTES)
            .read_line(&mut line);
        let read = read.map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::TimedOut.into(),
            _ => error,
        });
        ensure!(
            read.with_context(|| format!("the controller did not answer, {UNKNOWN}"))? > 0,
            "the controller hung up, {UNKNOWN}"
        );
        line.truncate(line.trim_end().len());
        let value = serde_json::from_str(&line)
            .context("the reply is not JSON; is this pagerd's line port?")?;
        Ok(Reply { line, value })
    }
}

fn secure(mut socket: TcpStream, server: &str, args: &TlsArgs) -> anyhow::Result<Box<dyn Stream>> {
    let config = tls::client_config(args.ca.as_deref())?;
    let mut session = ClientConnection::new(config, tls::server_name(server)?)?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    session.complete_io(&mut socket).with_context(|| {
        format!("no TLS with {server}, so nothing was sent: is its line port in tls.ports, and does --ca name its certificate?")
    })?;
    Ok(Box::new(StreamOwned::new(session, socket)))
}
