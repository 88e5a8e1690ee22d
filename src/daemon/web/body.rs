//! Reads a request's text, within limits of size, time and shared memory.

use axum::{
    body::{Body, HttpBody},
    extract::Request,
    http::{HeaderMap, StatusCode, header},
};
use futures_util::StreamExt;
use percent_encoding::percent_decode;
use tokio::{sync::OwnedSemaphorePermit, time};
use tokio_util::sync::CancellationToken;

use super::{app::App, budget::Claim, reply::Failure};
use crate::{
    daemon::{
        access::Sender,
        protocols::{
            intake::decoder::{ADVICE, decode_strictly},
            webhook::parameter,
        },
        rejection::Cause,
    },
    support::text::Encoding,
};

const MAX_BYTES: usize = 4 << 20;
/// Equal blocks are reused by the allocator, where growing buffers would leave holes.
const BLOCK_BYTES: usize = 1024;
/// The buffers and state that a connection holds while its body is unfinished.
const CONNECTION_BYTES: usize = 24 * 1024;

/// A whole body. Others wait until it is dropped, so drop it before waiting for the disk.
pub(super) struct Text {
    text: String,
    /// The encoding that the request declared, or else its sender's.
    pub(super) encoding: Option<Encoding>,
    /// For its pages, if its declared charset was not believed.
    pub(super) warning: Option<String>,
    _turn: Option<OwnedSemaphorePermit>,
}

impl Text {
    /// Reads the body whatever its content type, since `curl -d` calls JSON a form.
    pub(super) async fn read(
        app: &App,
        sender: &Sender,
        request: Request,
    ) -> Result<Self, Failure> {
        Self::read_up_to(app, sender, request, MAX_BYTES).await
    }

    pub(super) async fn read_up_to(
        app: &App,
        sender: &Sender,
        request: Request,
        most: usize,
    ) -> Result<Self, Failure> {
        let declared = declared_encoding(request.headers());
        let kind = content_type(request.headers()).to_ascii_lowercase();
        let body = request.into_body();
        let evicted = CancellationToken::new();
        let claim = app.budget.claim(evicted.clone());
        let timeout = app.settings.timeout();
        let arrival = async {
            let blocks = time::timeout(timeout, blocks(body, &claim, most)).await;
            let blocks = blocks.map_err(|_| {
                let message = format!("the body took over {} s to arrive", timeout.as_secs());
                Failure::new(Cause::Invalid, message).with_status(StatusCode::REQUEST_TIMEOUT)
            })??;
            Ok::<_, Failure>((blocks, app.turns.clone().acquire_owned().await.ok()))
        };
        let (blocks, turn) = tokio::select! {
            arrived = arrival => arrived?,
            () = evicted.cancelled() => {
                return Err(Failure::busy("too many large requests are under way"));
            }
        };
        let bytes = blocks.concat();
        drop(blocks);
        let own = sender.format().code_page();
        let is_in_doubt = may_be_mislabelled(&kind, &bytes);
        let encoding = match is_in_doubt {
            true => own.or(Some(Encoding::UTF_8)),
            false => declared.or(own),
        };
        let warning = (is_in_doubt && own.is_none()).then(|| {
            format!("the body is called Latin-1, but is valid UTF-8 and was read so: {ADVICE}")
        });
        let advice = format!(
            "declare its charset, as in \"Content-Type: application/json; charset=iso-8859-1\", or {ADVICE}"
        );
        let has_file =
            kind.starts_with("multipart/") && bytes.windows(9).any(|it| it == b"filename=");
        let text = match has_file {
            // A picture fits no encoding, and must not cost the fields beside it.
            true => encoding.unwrap_or(Encoding::UTF_8).decode(&bytes).0,
            false => decode_strictly("body", &bytes, encoding, &advice)?,
        };
        Ok(Self {
            text: text.into_owned(),
            encoding,
            warning,
            _turn: turn,
        })
    }

    pub(super) fn json(&self) -> &str {
        self.text.trim_start_matches('\u{feff}')
    }
}

pub(super) fn content_type(headers: &HeaderMap) -> &str {
    let value = headers.get(header::CONTENT_TYPE);
    value
        .and_then(|kind| kind.to_str().ok())
        .unwrap_or_default()
}

/// `us-ascii` says nothing of the bytes beyond it, and programs that claim it send UTF-8.
fn declared_encoding(headers: &HeaderMap) -> Option<Encoding> {
    let name = parameter(content_type(headers), "charset")?;
    name.parse()
        .ok()
        .filter(|_| !name.to_ascii_lowercase().contains("ascii"))
}

/// Latin-1 was HTTP's default, so libraries write that label over UTF-8, and such senders must keep
/// working. Real Latin-1 is seldom valid UTF-8, but `É»` is, so only the sender's setting can tell.
fn may_be_mislabelled(content_type: &str, body: &[u8]) -> bool {
    let is_form = content_type.contains("urlencoded");
    let is_utf_8 = |bytes: &[u8]| !bytes.is_ascii() && str::from_utf8(bytes).is_ok();
    let label = parameter(content_type, "charset").map(|it| it.replace(['-', '_'], ""));
    matches!(label.as_deref(), Some("iso88591" | "latin1"))
        && (is_utf_8(body) || is_form && is_utf_8(&percent_decode(body).collect::<Vec<_>>()))
}

async fn blocks(body: Body, claim: &Claim, most: usize) -> Result<Vec<Vec<u8>>, Failure> {
    let too_large = || {
        let message = format_args!("the body is too large: the limit is {most} bytes");
        Failure::new(Cause::TooLong, message).with_status(StatusCode::PAYLOAD_TOO_LARGE)
    };
    if body.size_hint().lower() > most as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut blocks, mut length) = (body.into_data_stream(), Vec::<Vec<u8>>::new(), 0);
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|error| {
            Failure::new(Cause::Invalid, format_args!("the body broke off: {error}"))
        })?;
        length += chunk.len();
        if length > most {
            return Err(too_large());
        }
        let unfinished = !chunks.is_end_stream();
        claim.resize(length + usize::from(unfinished) * CONNECTION_BYTES);
        let mut rest = &chunk[..];
        if let Some(last) = blocks.last_mut() {
            let (fits, beyond) = rest.split_at(rest.len().min(BLOCK_BYTES - last.len()));
            last.extend_from_slice(fits);
            rest = beyond;
        }
        blocks.extend(rest.chunks(BLOCK_BYTES).map(<[u8]>::to_vec));
    }
    claim.resize(length);
    Ok(blocks)
}
