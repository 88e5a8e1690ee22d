//! An outside decoder, as the judge of a sweep.

use std::{
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    sync::Arc,
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, bail, ensure};
use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::{air::page::AnyPage, test_set::sweep::MARK};

const MAX_LINE: u64 = 1 << 16;
/// The limit on kept lines with a test page in them. It is several times what one step can give.
const MAX_KEPT_BYTES: usize = 64 << 20;
/// The time for the decoder to take one page's audio, and to exit after the last.
const TIMEOUT: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(1);

/// An outside decoder's process, and what it has printed.
pub(crate) struct Decoder {
    child: Child,
    /// It receives by itself, and runs until it is stopped.
    is_live: bool,
    printed: Arc<Mutex<String>>,
    reader: Option<JoinHandle<()>>,
}

impl Decoder {
    pub(crate) fn start(command: &str, is_live: bool) -> anyhow::Result<Self> {
        let mut shell = Command::new("sh");
        shell.args(["-c", command]).stdout(Stdio::piped());
        if is_live {
            // So that a whole pipeline can be stopped.
            shell.stdin(Stdio::null()).process_group(0);
        } else {
            shell.stdin(Stdio::piped());
        }
        let mut child = shell.spawn().context("cannot start the decoder")?;
        let mut output = BufReader::new(child.stdout.take().context("the decoder has no output")?);
        let printed = Arc::new(Mutex::new(String::new()));
        let kept = printed.clone();
        let reader = thread::Builder::new().spawn(move || {
            let mut line = Vec::new();
            while let Ok(1..) = (output.by_ref().take(MAX_LINE)).read_until(b'\n', &mut line) {
                let (text, mut kept) = (String::from_utf8_lossy(&line), kept.lock());
                // pagerd's own decoder prints a damaged page too, and marks it.
                if text.contains(MARK) && !text.contains("<DAMAGED>") && kept.len() < MAX_KEPT_BYTES
                {
                    kept.push_str(&text);
                }
                line.clear();
            }
        })?;
        Ok(Self {
            child,
            is_live,
            printed,
            reader: Some(reader),
        })
    }

    pub(crate) fn feed(&mut self, mut bytes: &[u8]) -> anyhow::Result<()> {
        const REFUSED: &str =
            "the decoder does not read the simulated audio from its standard input";
        let input = self.child.stdin.as_mut().context(REFUSED)?;
        rustix::io::ioctl_fionbio(&*input, true)?;
        let deadline = Instant::now() + TIMEOUT;
        while !bytes.is_empty() {
            match input.write(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(error)
                    if error.kind() == ErrorKind::WouldBlock && Instant::now() < deadline =>
                {
                    thread::sleep(POLL)
                }
                Err(_) => bail!(REFUSED),
            }
        }
        Ok(())
    }

    /// Closes its input, and waits for all that it prints.
    pub(crate) fn finish(&mut self) -> anyhow::Result<()> {
        self.child.stdin = None;
        let deadline = Instant::now() + TIMEOUT;
        while Instant::now() < deadline {
            let has_printed_all = self.reader.as_ref().is_none_or(JoinHandle::is_finished);
            if let Some(status) = self.child.try_wait()?.filter(|_| has_printed_all) {
                // grep says 1 when no page came through.
                ensure!(
                    matches!(status.code(), Some(0 | 1)),
                    "the decoder failed ({status})"
                );
                return Ok(());
            }
            thread::sleep(POLL);
        }
        bail!("the decoder did not exit within {TIMEOUT:?} of the end of its input")
    }

    pub(crate) fn check_running(&mut self) -> anyhow::Result<()> {
        match self.child.try_wait()? {
            Some(status) => bail!(
                "the decoder has ended ({status}): on the air, it must receive by itself until it is stopped"
            ),
            None => Ok(()),
        }
    }

    /// How many of these it has printed whole.
    pub(crate) fn count(&self, pages: &[AnyPage]) -> usize {
        let printed = self.printed.lock();
        (pages
            .iter()
            .filter(|page| printed.contains(page.content.text())))
        .count()
    }

    pub(crate) fn forget(&self) {
        self.printed.lock().clear();
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        // It may have ended already.
        if self.is_live {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::TERM);
        }
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
