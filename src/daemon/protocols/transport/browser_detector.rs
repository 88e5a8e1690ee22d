//! Tells a browser from a sender. A web page can make one post a page, in the body, to any port.

const BROWSERS: [&[u8]; 8] = [
    b"GET /",
    b"POST /",
    b"HEAD /",
    b"PUT /",
    b"PATCH /",
    b"DELETE /",
    b"OPTIONS /",
    b"\x16\x03",
];
const MAX_LENGTH: usize = 9;

/// Recognises an HTTP request from the first bytes of a connection.
#[derive(Debug, Default)]
pub(crate) struct BrowserDetector(Vec<u8>);

impl BrowserDetector {
    /// Takes each byte in turn.
    pub(crate) fn is_a_browsers(&mut self, byte: u8) -> bool {
        self.0.len() < MAX_LENGTH && {
            self.0.push(byte);
            BROWSERS.contains(&&self.0[..])
        }
    }
}
