//! pagerd's own protocol: a page or a command on each line, and one line of JSON in reply.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize, de::IgnoredAny};

use super::{
    intake::{
        Rules,
        decoder::{ADVICE, decode_strictly},
        diversions::Divert,
        json, reply,
    },
    transport::session::{Action, Login, Peer, Query, Session},
};
use crate::{
    air::page::Request,
    daemon::{
        access::Secret,
        rejection::{Cause, Rejection},
    },
    engine::station::Decision,
};

const MAX_LINE_BYTES: usize = 16 * 1024;
/// The time allowed to finish a line.
const TIMEOUT: Duration = Duration::from_secs(60);

/// One connection's session in the line protocol.
#[derive(Debug)]
pub(crate) struct Line {
    peer: Peer,
    line: Vec<u8>,
    too_long: bool,
}

/// A line that is not a page.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Command {
    Status(u64),
    Wait(u64),
    Cancel(u64),
    GroupStatus(u64),
    GroupCancel(u64),
    Divert(Divert),
    Lift(String),
    Station(StationCommand),
    /// Lists the withheld pages after this id.
    Withheld(u64),
    Review(Decision),
    Login(Secret),
}

const COMMANDS: [&str; 11] = [
    "status",
    "wait",
    "cancel",
    "group_status",
    "group_cancel",
    "divert",
    "lift",
    "station",
    "withheld",
    "review",
    "login",
];

/// A station command that may name a channel.
#[derive(Deserialize)]
struct ChannelCommand {
    station: StationCommand,
    channel: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum StationCommand {
    Status,
    Check,
    Diversions,
    Inhibit,
    Resume,
}

impl Session for Line {
    const NAME: &str = "line";

    type Shared = ();

    fn new(peer: Peer, (): &()) -> Self {
        Self {
            peer,
            line: Vec::new(),
            too_long: false,
        }
    }

    fn peer(&mut self) -> &mut Peer {
        &mut self.peer
    }

    fn farewell(reason: &str) -> Vec<u8> {
        reply::<()>(Err(Rejection::new(Cause::Unavailable, reason)))
    }

    fn push(&mut self, byte: u8, rules: &Rules) -> Option<Action> {
        if byte == b'\n' {
            let line = std::mem::take(&mut self.line);
            return (!std::mem::take(&mut self.too_long)).then(|| self.handle(&line, rules));
        }
        if self.too_long {
            return None;
        }
        if self.line.len() == MAX_LINE_BYTES {
            // Answered now, since the line may never end.
            (self.line, self.too_long) = (Vec::new(), true);
            return Some(refuse(
                Cause::TooLong,
                format!("the line is too long: the limit is {MAX_LINE_BYTES} bytes"),
            ));
        }
        self.line.push(byte);
        None
    }

    fn answer_login(&mut self) -> Action {
        match self.peer.sender() {
            Ok(sender) => Action::Reply(reply(Ok(serde_json::json!({ "sender": sender.name })))),
            Err(rejection) => self.peer.deny(reply::<()>(Err(rejection))),
        }
    }

    fn finish(&mut self, rules: &Rules) -> Option<Action> {
        let line = std::mem::take(&mut self.line);
        // JSON shows whether it is whole. `RIC:text` does not, and half a text must never air.
        match line.trim_ascii() {
            [] => None,
            [b'{', ..] => Some(self.handle(&line, rules)),
            _ => Some(refuse(
                Cause::Invalid,
                "the last line has no newline, so it may have been cut short, and was not sent",
            )),
        }
    }

    fn timeout(&self) -> Option<Duration> {
        (!self.line.is_empty() || self.too_long).then_some(TIMEOUT)
    }

    fn awaits_login(&self) -> bool {
        self.peer.sender().is_err()
    }
}

impl Line {
    fn handle(&mut self, line: &[u8], rules: &Rules) -> Action {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let line = match decode_strictly("line", line, self.peer.format().code_page(), ADVICE) {
            Ok(line) => line,
            Err(rejection) => return Action::Submit(Err(rejection), Box::new(reply)),
        };
        let line = line.trim_start_matches('\u{feff}');
        if line.trim().is_empty() {
            return Action::Reply(reply::<()>(Err(Rejection::new(
                Cause::Invalid,
                "the line is empty",
            ))));
        }
        if let Some(names_channel) = as_command(line) {
            let command = if names_channel {
                let parsed = Request::parse_object(line);
                parsed
                    .map(|ChannelCommand { station, channel }| (Command::Station(station), channel))
            } else {
                Request::parse_object(line).map(|command| (command, None))
            };
            let action = command
                .map_err(Rejection::from)
                .and_then(|(command, channel)| self.command(command, channel));
            return action.unwrap_or_else(|rejection| Action::Reply(reply::<()>(Err(rejection))));
        }
        let request = if Request::is_json(line) {
            json::request(line)
        } else {
            Request::from_short_form(line).map_err(Rejection::from)
        };
        let (sender, request) = match (self.peer.sender(), request) {
            (Ok(sender), Ok(request)) => (sender.clone(), [request]),
            (Err(rejection), _) => return Action::Submit(Err(rejection), Box::new(reply)),
            (_, Err(invalid)) => return Action::Submit(Err(invalid), Box::new(reply)),
        };
        let address = request[0].to.as_deref();
        if !address.is_some_and(|address| rules.directory().is_group(address)) {
            return Action::Submit(
                rules.prepare(&sender, Self::NAME, &request),
                Box::new(reply),
            );
        }
        let workload = rules.workload(&sender, &request);
        let prepare = move |rules: &Rules| rules.prepare(&sender, Self::NAME, &request);
        Action::SubmitInTurn(workload, Box::new(prepare), Box::new(reply))
    }

    fn command(&self, command: Command, channel: Option<String>) -> Result<Action, Rejection> {
        let query = match command {
            Command::Status(id) => Query::Page(id),
            Command::Wait(id) => Query::Wait(id),
            Command::Cancel(id) => Query::Cancel(id),
            Command::Station(StationCommand::Status) => Query::Station,
            Command::Station(StationCommand::Check) => Query::Check,
            Command::Station(StationCommand::Inhibit) => Query::Inhibit(true, channel),
            Command::Station(StationCommand::Resume) => Query::Inhibit(false, channel),
            Command::Station(StationCommand::Diversions) => Query::Diversions,
            Command::GroupStatus(id) => Query::Group(id),
            Command::GroupCancel(id) => Query::CancelGroup(id),
            Command::Divert(divert) => Query::Divert(divert),
            Command::Lift(name) => Query::Lift(name),
            Command::Withheld(after) => Query::Withheld(after),
            Command::Review(decision) => Query::Decide(decision),
            Command::Login(secret) => {
                return Ok(Action::LogIn(Some(Login {
                    name: None,
                    secret: secret.expose().to_owned(),
                })));
            }
        };
        Ok(Action::Query(
            self.peer.sender()?.clone(),
            query,
            Box::new(reply),
        ))
    }
}

/// A command is an object with one field, named for it. Says whether it names a channel as well.
fn as_command(line: &str) -> Option<bool> {
    let fields: BTreeMap<String, IgnoredAny> = serde_json::from_str(line).ok()?;
    let mut names = fields.keys().map(String::as_str);
    match [names.next(), names.next(), names.next()] {
        [Some(name), None, _] if COMMANDS.contains(&name) => Some(false),
        [Some("channel"), Some("station"), None] => Some(true),
        _ => None,
    }
}

fn refuse(cause: Cause, message: impl std::fmt::Display) -> Action {
    Action::Submit(Err(Rejection::new(cause, message)), Box::new(reply))
}

fn reply<T: Serialize>(outcome: Result<T, Rejection>) -> Vec<u8> {
    let mut line = reply::to_json(&outcome).into_bytes();
    line.push(b'\n');
    line
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::protocols::testing::{Exchange, rules};

    fn talk(config: &str, input: &[u8]) -> Exchange {
        Exchange::run::<Line>(&rules(config), input)
    }

    #[test]
    fn each_line_gets_one_reply_whatever_is_wrong_with_those_before() {
        let mut input = b"\xef\xbb\xbf8:a\r\n\n9:\xff\n10:".to_vec();
        input.extend(vec![b'x'; 3 * MAX_LINE_BYTES]);
        input.extend("\n{\"ric\":11,\"text\":\"5 µg\"}".bytes());
        let exchange = talk("", &input);
        let expected = [
            r#"{"ok":true,"id":1}"#,
            r#"{"ok":false,"error":"the line is empty","code":"invalid"}"#,
            r#"{"ok":false,"error":"the line is not valid UTF-8 at byte 3: set `encoding` for this sender or link","code":"invalid"}"#,
            r#"{"ok":false,"error":"the line is too long: the limit is 16384 bytes","code":"too_long"}"#,
            r#"{"ok":true,"id":2,"warning":"transliterated 'µ' to \"u\""}"#,
        ];
        assert_eq!(exchange.output.lines().collect::<Vec<_>>(), expected);
        assert_eq!(exchange.texts(), [(8, "a"), (11, "5 ug")]);
    }

    #[test]
    fn half_a_text_never_airs() {
        let exchange = talk("", b"8:give 5");
        assert!(exchange.output.contains("cut short") && exchange.pages.is_empty());
    }

    #[test]
    fn each_member_of_a_group_is_alerted_as_well_as_it_can_be() {
        let config = r#"[directory]
            allow_unlisted = false
            pagers.lab = { ric = 8, id = "1", type = "numeric", priority = "urgent" }
            pagers.porter = { ric = 9, type = "tone" }
            groups.both = ["lab", "porter"]"#;
        let exchange = talk(config, b"both:call 4711\n{\"to\":\"both\",\"type\":\"numeric\",\"text\":\"x\"}\n10:unlisted\n1:1\n");
        let replies: Vec<_> = exchange.output.lines().collect();
        for part in [
            r#""ids":[1,2]"#,
            r#"for \"lab\" is numeric"#,
            "is a tone-only pager",
        ] {
            assert!(replies[0].contains(part), "{}", replies[0]);
        }
        assert!(replies[1].contains("character 1"), "{}", replies[1]);
        assert!(
            replies[2].contains("not in the directory"),
            "{}",
            replies[2]
        );
        assert_eq!(exchange.texts(), [(8, "4711"), (9, ""), (8, "1")]);
        assert_eq!(
            exchange.pages[0].page.priority,
            crate::air::page::Priority::Urgent
        );
    }

    #[test]
    fn only_a_sender_that_has_logged_in_is_heard_and_only_up_to_its_priority() {
        let config = "[senders.ward]\nsecret = \"right\"\nmax_priority = \"priority\"";
        let input = b"8:early\n{\"login\":\"wrong\"}\n8:denied\n{\"login\":\"right\"}\n{\"ric\":8,\"priority\":\"urgent\"}\n8:heard\n";
        assert_eq!(talk(config, input).texts(), [(8, "heard")]);
        assert!(talk(config, "{\"login\":\"guess\"}\n".repeat(3).as_bytes()).closed);
    }
}
