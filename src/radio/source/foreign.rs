//! Files that must be converted before they can be read.

use std::path::Path;

use crate::support::text::printable;

/// Why the file that starts with `head` cannot be read, with a command that mends that.
pub(super) fn advice(head: &[u8], path: &Path, has_format: bool) -> Option<String> {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    let ending = ending.to_str().filter(|_| !has_format).unwrap_or_default();
    let (input, output) = match path.to_string_lossy() {
        name if name == "-" => ("FILE".into(), "FILE.wav".into()),
        name => (quoted(&name), quoted(&format!("{name}.wav"))),
    };
    let holds = |mark: &[u8]| head.windows(mark.len()).any(|bytes| bytes == mark);
    let ffmpeg = format!("`ffmpeg -i {input} {output}`");
    let sox = |kind| format!("`sox -t {kind} {input} -b 16 {output}`");
    let (kind, commands) = match (head, ending) {
        ([b'O', b'g', b'g', b'S', 0, ..], _) if holds(b"Opus") || holds(b"FLAC") => ("Ogg", ffmpeg),
        ([b'O', b'g', b'g', b'S', 0, ..], _) | (_, "ogg" | "oga") => {
            ("Ogg", format!("{} or {ffmpeg}", sox("ogg")))
        }
        ([b'I', b'D', b'3', 2..=4, 0, ..], _) | (_, "mp3") => (
            "MP3",
            format!("{ffmpeg} or, with libsox-fmt-mp3, {}", sox("mp3")),
        ),
        ([0, _, _, _, b'f', b't', b'y', b'p', ..], _) | (_, "m4a" | "aac" | "opus" | "wma") => {
            ("compressed", ffmpeg)
        }
        (_, "sigmf") => {
            return Some(format!(
                "it is a SigMF archive: unpack it with `tar -xf {input}`, and name the .sigmf-meta file"
            ));
        }
        _ => return None,
    };
    Some(format!(
        "it is {kind} audio: convert it to WAV with {commands}"
    ))
}

/// A file's name as a shell needs it.
fn quoted(name: &str) -> String {
    let name = printable(name);
    // Programs take a leading hyphen for a flag, and ffmpeg a colon for a protocol.
    let is_misleading = name.starts_with('-') || (name.contains(':') && !name.starts_with('/'));
    let name = if is_misleading {
        format!("./{name}")
    } else {
        name
    };
    match name
        .chars()
        .all(|c| c.is_alphanumeric() || "._-/".contains(c))
    {
        true => name,
        false => format!("'{}'", name.replace('\'', r"'\''")),
    }
}
