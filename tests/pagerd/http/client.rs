//! curl, and bare sockets for what curl will not do.

use std::{
    fmt::Display,
    io::{BufRead, BufReader, Lines, Read, Write},
    net::TcpStream,
    process::Command,
};

use serde_json::Value;

use crate::support::{Station, TIMEOUT, stdout};

#[derive(Clone)]
pub struct Client {
    base: String,
    headers: Vec<String>,
}

impl Client {
    pub fn new(station: &Station) -> Self {
        Self {
            base: format!("http://{}", station.address("http")),
            headers: Vec::new(),
        }
    }

    pub fn with(&self, header: &str) -> Self {
        let mut client = self.clone();
        client.headers.push(header.to_owned());
        client
    }

    pub fn with_secret(&self, secret: &str) -> Self {
        self.with(&format!("Authorization: Bearer {secret}"))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.curl(path, &[], "")
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.curl(path, &["-X", "DELETE"], "")
    }

    /// With curl's own content type, which is that of a form.
    pub fn post(&self, path: &str, body: impl Display) -> Reply {
        self.curl(path, &["--data-binary", "@-"], &body.to_string())
    }

    pub fn curl(&self, path: &str, arguments: &[&str], input: &str) -> Reply {
        let mut curl = Command::new("curl");
        curl.args(["-q", "-sSi", "--noproxy", "*", "--max-time", "90"]);
        curl.args(self.headers.iter().flat_map(|header| ["-H", header]));
        curl.args(arguments).arg(format!("{}{path}", self.base));
        let output = stdout(&mut curl, input.as_bytes());
        let output = output.trim_start_matches("HTTP/1.1 100 Continue\r\n\r\n");
        let (head, text) = output.split_once("\r\n\r\n").unwrap();
        Reply {
            status: head[9..12].parse().unwrap(),
            head: head.to_owned(),
            text: text.to_owned(),
        }
    }
}

pub struct Reply {
    pub status: u16,
    head: String,
    pub text: String,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut lines = self.head.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), Some("application/json"));
        serde_json::from_str(&self.text).unwrap()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json()
    }

    #[track_caller]
    pub fn refused(&self, status: u16, cause: &str) {
        assert_eq!(self.status, status, "{}", self.text);
        let reply = self.json();
        assert_eq!(reply["ok"], false);
        assert!(reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }
}

/// A connection on which `opening` has been sent.
pub fn connect(station: &Station, opening: &str) -> TcpStream {
    let mut stream = TcpStream::connect(station.address("http")).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    stream.set_nodelay(true).unwrap();
    stream.write_all(opening.as_bytes()).unwrap();
    stream
}

/// All that arrives until the station closes the connection.
pub fn read_all(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

pub struct Events(Lines<BufReader<TcpStream>>);

impl Events {
    /// HTTP/1.0 has no chunks to undo.
    pub const REQUEST: &str = "GET /api/events HTTP/1.0\r\n\r\n";

    pub fn open(station: &Station) -> Self {
        Self(BufReader::new(connect(station, Self::REQUEST)).lines())
    }

    /// The next event of this name, unless the stream ends first.
    pub fn next(&mut self, name: &str) -> Option<Value> {
        let (wanted, start) = (format!("event: {name}"), std::time::Instant::now());
        let mut lines = self.0.by_ref().map(Result::unwrap);
        lines.find(|line| {
            assert!(start.elapsed() < TIMEOUT, "no {name} event came");
            *line == wanted
        })?;
        Some(serde_json::from_str(lines.next()?.strip_prefix("data: ").unwrap()).unwrap())
    }
}
