//! Follows all that happens under the prefix, from member to member, with nothing left out.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use http_body_util::BodyExt;
use tokio::{sync::mpsc, time::sleep};

use super::{
    Client,
    connection::{MAX_REPLY_BYTES, Member},
    in_time,
    messages::{self, WatchLine},
};
use crate::daemon::network::{node::Input, transaction::Entry};

/// Every station writes each second, so a member that tells of nothing for this much more than the
/// client's timeout is cut off.
const SILENCE: Duration = Duration::from_millis(700);
const PAUSE: Duration = Duration::from_millis(100);

/// How far etcd's history has been passed on.
#[derive(Default)]
struct Known {
    /// 0 asks for a listing.
    revision: u64,
    /// A change at that revision. A new watch begins with it, to see that the history is the same.
    last: Option<Entry>,
}

impl Client {
    /// Runs until `inputs` is closed.
    pub(in crate::daemon::network) async fn follow(&self, inputs: mpsc::Sender<Input>) {
        let mut known = Known::default();
        loop {
            let input = if known.revision == 0 {
                match self.list("").await {
                    Ok((revision, entries)) => {
                        known = Known {
                            revision,
                            last: None,
                        };
                        Input::Listed(revision, entries)
                    }
                    Err(error) => Input::Trouble(error),
                }
            } else {
                let (known, inputs) = (&mut known, inputs.clone());
                match self
                    .with_member(async move |member| watch(self, member, known, &inputs).await)
                    .await
                {
                    Ok(()) => continue,
                    Err(error) => Input::Trouble(error),
                }
            };
            let has_failed = matches!(input, Input::Trouble(_));
            if inputs.send(input).await.is_err() {
                return;
            } else if has_failed {
                sleep(PAUSE).await;
            }
        }
    }
}

/// Ends without an error if a new listing is needed.
async fn watch(
    client: &Client,
    member: &Member,
    known: &mut Known,
    inputs: &mpsc::Sender<Input>,
) -> anyhow::Result<()> {
    let prefix = &client.prefix;
    let mut expected = known.last.clone();
    let request = messages::watch(prefix, known.revision + u64::from(expected.is_none()));
    let (_connection, mut body) = in_time(
        client.timeout() + SILENCE,
        member.open("/v3/watch", &request),
    )
    .await?;
    let mut unread = Vec::new();
    loop {
        let frame = in_time(client.timeout() + SILENCE, async {
            Ok(body.frame().await.context("the watch was closed")??)
        });
        let bytes = frame.await?.into_data().unwrap_or_default();
        ensure!(
            unread.len() < MAX_REPLY_BYTES,
            "the watch sent a line of over {MAX_REPLY_BYTES} bytes"
        );
        for part in bytes.split_inclusive(|&byte| byte == b'\n') {
            unread.extend_from_slice(part);
            if !part.ends_with(b"\n") {
                continue;
            }
            let line: WatchLine =
                serde_json::from_slice(&unread).context("the watch is not etcd's")?;
            unread = Vec::new();
            let Some(result) = line.result else {
                member.log_out();
                bail!(
                    "the watch failed: {}",
                    line.error.map(|it| it.message).unwrap_or_default()
                );
            };
            // An etcd that was restored from a backup is behind.
            if result.compact_revision > 0
                || result.created && !result.canceled && result.header.revision < known.revision
            {
                known.revision = 0;
                return Ok(());
            } else if result.canceled {
                member.log_out();
                bail!("the watch was refused: {}", result.cancel_reason);
            }
            let entries = (result.events.into_iter())
                .map(|event| event.kv.entry(prefix, event.kind == "DELETE"));
            let mut entries: Vec<_> = entries.collect();
            // An etcd that was wiped meanwhile may have passed the old revision again.
            if (expected.take_if(|_| !entries.is_empty())).is_some_and(|it| !entries.contains(&it))
            {
                known.revision = 0;
                return Ok(());
            }
            entries.retain(|entry| entry.revision > known.revision);
            if let Some(last) = entries.last() {
                (known.revision, known.last) = (last.revision, Some(last.clone()));
                inputs
                    .send(Input::Changed(entries))
                    .await
                    .ok()
                    .context("pagerd is stopping")?;
            }
        }
    }
}
