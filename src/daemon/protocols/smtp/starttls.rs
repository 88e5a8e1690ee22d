//! What is said in the clear on a mail port that needs TLS.

const MAX_LINE_BYTES: usize = 512;

/// What the connection does after a reply in the clear.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Next {
    Command,
    Handshake,
    Close,
}

/// The SMTP dialogue before `STARTTLS`. It holds the line that is arriving.
#[derive(Debug, Default)]
pub(crate) struct Prelude(Vec<u8>);

impl Prelude {
    pub(crate) const GREETING: &[u8] = super::GREETING.as_bytes();

    pub(crate) fn push(&mut self, byte: u8) -> Option<(&'static str, Next)> {
        if self.0.len() == MAX_LINE_BYTES {
            return Some(("500 the line is too long\r\n", Next::Close));
        }
        if byte != b'\n' {
            self.0.push(byte);
            return None;
        }
        let line = std::mem::take(&mut self.0).to_ascii_uppercase();
        Some(match line.trim_ascii() {
            b"STARTTLS" => ("220 go ahead\r\n", Next::Handshake),
            b"QUIT" => ("221 goodbye\r\n", Next::Close),
            [b'E', b'H', b'L', b'O', ..] => ("250-pagerd\r\n250 STARTTLS\r\n", Next::Command),
            [b'H', b'E', b'L', b'O', ..] | b"NOOP" => ("250 pagerd\r\n", Next::Command),
            _ => (
                "530 this port needs TLS: send STARTTLS first\r\n",
                Next::Command,
            ),
        })
    }
}
