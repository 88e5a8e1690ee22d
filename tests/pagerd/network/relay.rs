//! A TCP relay on loopback that can delay bytes, or pass none on, as a long or a cut cable would.

use std::{
    io::{Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

#[derive(Default)]
struct Faults {
    /// Connections whose first request holds these words stand still. All hold "".
    cut: Option<String>,
    /// Requests still pass.
    cuts_only_replies: bool,
    /// In each direction.
    delay: Duration,
}

pub struct Relay(Arc<Mutex<Faults>>);

impl Relay {
    /// Its thread ends with the test program.
    pub fn start(from: SocketAddr, to: SocketAddr) -> Self {
        let (listener, faults) = (TcpListener::bind(from).unwrap(), Arc::default());
        let relay = Self(Arc::clone(&faults));
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let faults = faults.clone();
                thread::spawn(move || serve(near, to, &faults));
            }
        });
        relay
    }

    pub fn cut(&self, words: &str) {
        self.0.lock().cut = Some(words.into());
    }

    pub fn cut_replies(&self) {
        self.0.lock().cuts_only_replies = true;
        self.cut("");
    }

    pub fn delay(&self, delay: Duration) {
        self.0.lock().delay = delay;
    }

    pub fn mend(&self) {
        *self.0.lock() = Faults::default();
    }
}

fn serve(near: TcpStream, to: SocketAddr, faults: &Mutex<Faults>) -> std::io::Result<()> {
    let (far, mut first) = (TcpStream::connect(to)?, [0; 2048]);
    let count = near.peek(&mut first)?;
    let first = &String::from_utf8_lossy(&first[..count]);
    thread::scope(|scope| {
        for (mut from, mut to, is_reply) in [(&near, &far, false), (&far, &near, true)] {
            let (sender, on_the_way) = mpsc::channel();
            scope.spawn(move || {
                let mut bytes = [0; 16_384];
                while let Ok(count @ 1..) = from.read(&mut bytes) {
                    let _ = sender.send((
                        Instant::now() + faults.lock().delay,
                        bytes[..count].to_vec(),
                    ));
                }
            });
            let is_cut = move || {
                let faults = faults.lock();
                (faults.cut.as_ref()).is_some_and(|words| first.contains(words))
                    && (is_reply || !faults.cuts_only_replies)
            };
            scope.spawn(move || {
                let _ = to.set_nodelay(true);
                for (due, bytes) in on_the_way {
                    thread::sleep(due.saturating_duration_since(Instant::now()));
                    while is_cut() {
                        thread::sleep(Duration::from_millis(50));
                    }
                    if to.write_all(&bytes).is_err() {
                        break;
                    }
                }
                to.shutdown(Shutdown::Both)
            });
        }
    });
    Ok(())
}
