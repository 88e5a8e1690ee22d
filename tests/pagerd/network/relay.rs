//! A TCP relay on loopback that can be made to pass nothing on, as a cut cable would.

use std::{
    io::{Read, Write},
    net::{Shutdown, SocketAddr, TcpListener, TcpStream},
    sync::Arc,
    thread,
    time::Duration,
};

use parking_lot::Mutex;

/// While it is set, connections whose first request holds these words stand still. All hold "".
type Cut = Arc<Mutex<Option<String>>>;

pub struct Relay {
    cut: Cut,
}

impl Relay {
    /// Its thread ends with the test program.
    pub fn start(from: SocketAddr, to: SocketAddr) -> Self {
        let (listener, cut) = (TcpListener::bind(from).unwrap(), Cut::default());
        let relay = Self { cut: cut.clone() };
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let cut = cut.clone();
                thread::spawn(move || serve(near, to, &cut));
            }
        });
        relay
    }

    pub fn cut(&self, words: &str) {
        *self.cut.lock() = Some(words.into());
    }

    pub fn mend(&self) {
        *self.cut.lock() = None;
    }
}

fn serve(near: TcpStream, to: SocketAddr, cut: &Cut) -> std::io::Result<()> {
    let (far, mut first) = (TcpStream::connect(to)?, [0; 2048]);
    let count = near.peek(&mut first)?;
    let first = String::from_utf8_lossy(&first[..count]);
    let pass_on = |mut from: &TcpStream, mut to: &TcpStream| {
        let mut bytes = [0; 16_384];
        let _ = to.set_nodelay(true);
        loop {
            let count = from.read(&mut bytes).unwrap_or(0);
            while cut
                .lock()
                .as_ref()
                .is_some_and(|words| first.contains(words))
            {
                thread::sleep(Duration::from_millis(50));
            }
            if count == 0 || to.write_all(&bytes[..count]).is_err() {
                return to.shutdown(Shutdown::Both);
            }
        }
    };
    thread::scope(|scope| {
        scope.spawn(|| pass_on(&far, &near));
        pass_on(&near, &far)
    })
}
