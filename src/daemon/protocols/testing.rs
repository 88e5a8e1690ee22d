//! Drives a session with no socket and no controller.

use std::{
    collections::BTreeMap,
    net::Ipv4Addr,
    time::{Duration, Instant},
};

use serde::Deserialize;

use super::{
    intake::{Accepted, Rules},
    transport::session::{Action, Login, Peer, Session, Timer},
};
use crate::{
    air::page::{Charsets, Validated},
    daemon::{
        access::{Access, SenderTable},
        directory,
        directory::Directory,
    },
    engine::station::Receipt,
};

/// Rules from the `[directory]` and `[senders]` tables in `config`.
pub(crate) fn rules(config: &str) -> Rules {
    #[derive(Default, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    struct Tables {
        directory: directory::Settings,
        senders: BTreeMap<String, SenderTable>,
    }
    let tables: Tables = toml::from_str(config).unwrap();
    let directory = Directory::load(&tables.directory, &Charsets::default()).unwrap();
    Rules::new(
        Access::new(&tables.senders, &[]).unwrap(),
        Charsets::default(),
        directory,
    )
}

/// Turns a login into its reply, with no pause.
fn log_in(session: &mut impl Session, action: Action, rules: &Rules) -> Action {
    let Action::LogIn(login) = action else {
        return action;
    };
    let (peer, credentials) = (session.peer(), login.as_ref().map(Login::credentials));
    peer.note_login(rules.access.identify(peer.address, credentials));
    session.answer_login()
}

/// One connection from loopback, on which every prepared page is accepted, with ids from 1.
#[derive(Debug, Default)]
pub(crate) struct Exchange {
    pub(crate) output: String,
    pub(crate) pages: Vec<Validated>,
    pub(crate) closed: bool,
}

impl Exchange {
    pub(crate) fn run<S: Session>(rules: &Rules, input: &[u8]) -> Self {
        Self::run_timed::<S>(rules, &[(0, input)])
    }

    /// Each part arrives at its time, in seconds from the start.
    pub(crate) fn run_timed<S: Session>(rules: &Rules, parts: &[(u64, &[u8])]) -> Self {
        Self::run_with::<S>(rules, &S::Shared::default(), parts)
    }

    pub(crate) fn run_with<S: Session>(
        rules: &Rules,
        shared: &S::Shared,
        parts: &[(u64, &[u8])],
    ) -> Self {
        let start = Instant::now();
        let mut session = S::new(Peer::new(Ipv4Addr::LOCALHOST.into(), rules), shared);
        let mut timer = Timer::new(&session, start);
        let mut exchange = Self::default();
        exchange.act(Some(Action::Reply(session.greeting())), rules);
        for &(seconds, input) in parts {
            let now = start + Duration::from_secs(seconds);
            if let Some((_, reason)) = timer.deadline().filter(|&(at, _)| at < now) {
                exchange.act(Some(Action::Close(S::time_out(reason))), rules);
                return exchange;
            }
            session.set_time(now);
            for &byte in input {
                let action = session.push(byte, rules);
                let action = action.map(|action| log_in(&mut session, action, rules));
                timer.note(&session, action.is_some(), now);
                exchange.act(action, rules);
                if exchange.closed {
                    return exchange;
                }
            }
        }
        let action = session.finish(rules);
        exchange.act(
            action.map(|action| log_in(&mut session, action, rules)),
            rules,
        );
        exchange
    }

    fn act(&mut self, action: Option<Action>, rules: &Rules) {
        self.closed = matches!(action, Some(Action::Close(_)));
        let reply = match action {
            None | Some(Action::LogIn(_)) => return,
            Some(Action::Reply(bytes) | Action::Close(bytes)) => bytes,
            Some(Action::Query(_, query, render)) => {
                render(Ok(serde_json::json!({ "query": format!("{query:?}") })))
            }
            Some(Action::SubmitInTurn(_, prepare, render)) => {
                return self.act(Some(Action::Submit(prepare(rules), render)), rules);
            }
            Some(Action::Submit(prepared, render)) => render(prepared.map(|prepared| {
                let first = self.pages.len() as u64 + 1;
                self.pages.extend(prepared.submission.pages);
                let receipts: Vec<_> = (first..=self.pages.len() as u64)
                    .map(|id| Receipt {
                        id,
                        duplicate: false,
                    })
                    .collect();
                Accepted::new(&receipts, prepared.submission.warnings)
            })),
        };
        self.output += &String::from_utf8_lossy(&reply);
    }

    /// Each page's RIC and text.
    pub(crate) fn texts(&self) -> Vec<(u32, &str)> {
        self.pages
            .iter()
            .map(|valid| {
                (
                    valid.page.address.number() as u32,
                    valid.page.content.text(),
                )
            })
            .collect()
    }
}
