//! Writes on a thread of its own, so that a stuck pipe or disk is a fault and not a hang.

use std::{
    io,
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    thread,
    time::Duration,
};

use super::recording::{Destination, Recording};
use crate::air::keying::RadioError;

const DEADLINE: Duration = Duration::from_secs(3);
/// The wait for a job that is already overdue, or for a pipe's first reader.
const SHORT_WAIT: Duration = Duration::from_millis(100);

/// A request to the writing thread.
enum Job {
    Open,
    Write(Vec<u8>),
    Gap,
}

/// The handle of the thread that writes the file.
pub(super) struct Writer {
    destination: Destination,
    waits_for_reader: bool,
    jobs: Sender<Job>,
    results: Receiver<io::Result<()>>,
    unanswered: usize,
    /// Whether every job since the last opening went well.
    sound: bool,
}

impl Writer {
    pub(super) fn open(
        destination: Destination,
        waits_for_reader: bool,
    ) -> Result<Self, RadioError> {
        let (jobs, inbox) = mpsc::channel();
        let (outbox, results) = mpsc::channel();
        let theirs = destination.clone();
        thread::Builder::new()
            .name("sample writer".into())
            .spawn(move || work(&theirs, &inbox, &outbox))
            .map_err(|error| RadioError::Fault(format!("cannot start a thread: {error}")))?;
        let mut writer = Self {
            destination,
            waits_for_reader,
            jobs,
            results,
            unanswered: 0,
            sound: false,
        };
        // A pipe's reader may well be started later.
        if !writer.destination.is_named_pipe() {
            writer.ready()?;
        }
        Ok(writer)
    }

    /// Opens the file if it is not open.
    pub(super) fn ready(&mut self) -> Result<(), RadioError> {
        if !self.sound {
            self.wait(SHORT_WAIT)?;
            self.start(Job::Open);
            let is_pipe = self.destination.is_named_pipe();
            self.wait(if is_pipe { SHORT_WAIT } else { DEADLINE })?;
            self.sound = true;
        }
        Ok(())
    }

    /// Returns once the operating system has the bytes.
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), RadioError> {
        self.start(Job::Write(bytes.to_vec()));
        let result = self.wait(DEADLINE);
        self.sound &= result.is_ok();
        if self.unanswered > 0 {
            self.start(Job::Gap);
        }
        result
    }

    fn start(&mut self, job: Job) {
        // If the thread has gone, `wait` says so.
        let _ = self.jobs.send(job);
        self.unanswered += 1;
    }

    fn wait(&mut self, limit: Duration) -> Result<(), RadioError> {
        let limit = if self.waits_for_reader {
            Duration::MAX
        } else {
            limit
        };
        let fault = |why: &dyn std::fmt::Display| {
            RadioError::Fault(format!("cannot write to {}: {why}", self.destination))
        };
        while self.unanswered > 0 {
            let result = self
                .results
                .recv_timeout(limit)
                .map_err(|error| match error {
                    RecvTimeoutError::Timeout => fault(&"nothing is taking the samples"),
                    RecvTimeoutError::Disconnected => fault(&"it was closed"),
                })?;
            self.unanswered -= 1;
            result.map_err(|error| fault(&error))?;
        }
        Ok(())
    }
}

fn work(destination: &Destination, jobs: &Receiver<Job>, results: &Sender<io::Result<()>>) {
    let mut open = None;
    for job in jobs {
        let result = match (job, &mut open) {
            (Job::Open, None) => Recording::open(destination).map(|new| open = Some(new)),
            (Job::Write(_), None) => Err(io::Error::other("it is not open")),
            (Job::Write(bytes), Some(recording)) => recording.write(&bytes),
            (Job::Gap, Some(recording)) => recording.write_gap(),
            (Job::Open, Some(_)) | (Job::Gap, None) => Ok(()),
        };
        let failed = result.is_err();
        if failed {
            open = None;
        }
        // Standard output cannot be opened a second time.
        if results.send(result).is_err() || failed && destination.is_stdout() {
            return;
        }
    }
}
