//! What is published on the result topic: each message's answer, and then each page's end.

use std::{future::pending, sync::Arc};

use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    air::page::Request,
    daemon::{
        protocols::intake::{Accepted, Intake, reply::to_json},
        rejection::Rejection,
    },
    engine::station::{RequestError, State},
};

const MAX_FOLLOWED: usize = 10_000;
const MAX_KEY_BYTES: usize = 1000;

/// What lets a publisher know its own result.
#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Origin {
    topic: Option<String>,
    key: Option<String>,
}

impl Origin {
    fn mark(&self, mut result: Value) -> String {
        for (name, value) in [("topic", &self.topic), ("key", &self.key)] {
            if let Some(value) = value {
                result[name] = value.as_str().into();
            }
        }
        result.to_string()
    }

    pub(super) fn new(topic: String, requests: &[Request]) -> Self {
        let key = match requests {
            [only] => only.key.clone().filter(|key| key.len() <= MAX_KEY_BYTES),
            _ => None,
        };
        Self {
            topic: Some(topic),
            key,
        }
    }

    /// The answer to a message that is held. It names no time for a retry, as pagerd makes that.
    pub(super) fn held(&self, rejection: &Rejection) -> String {
        self.mark(json!({
            "ok": false,
            "retrying": true,
            "code": rejection.cause,
            "error": format!("not stored yet, and pagerd will try again: {rejection}"),
        }))
    }

    pub(super) fn answer(&self, outcome: &Result<Accepted, Rejection>) -> String {
        self.mark(serde_json::from_str(&to_json(outcome)).unwrap_or_default())
    }
}

/// The pages whose end is awaited, each of which gives a result to publish.
#[derive(Default)]
pub(super) struct Endings(FuturesUnordered<BoxFuture<'static, Option<String>>>);

impl Endings {
    pub(super) fn follow(&mut self, id: u64, origin: Arc<Origin>, intake: &Intake) {
        if self.0.len() == MAX_FOLLOWED {
            return tracing::warn!(
                id,
                "over {MAX_FOLLOWED} pages from MQTT wait, so this one's end is not published"
            );
        }
        let controller = intake.controller.clone();
        let ending = async move {
            let page = match controller.wait(id).await {
                Err(RequestError::NoSuchPage(_)) => {
                    let reason = "its record was lost, so it may not have aired";
                    return Some(origin.mark(
                        json!({ "ok": false, "id": id, "state": State::Failed, "reason": reason }),
                    ));
                }
                page => page.ok()?,
            };
            Some(origin.mark(json!({
                "ok": page.state == State::Aired,
                "id": id,
                "state": page.state,
                "reason": page.reason,
                page.address.protocol().address_field(): page.address.number(),
                "delay": page.delay,
            })))
        };
        self.0.push(ending.boxed());
    }

    /// The next result to publish. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> String {
        while let Some(ending) = self.0.next().await {
            if let Some(result) = ending {
                return result;
            }
        }
        pending().await
    }
}
