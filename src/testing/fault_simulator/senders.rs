//! Senders' requests and the replies to them. One whose reply is lost sends again under the same key.

use std::time::Duration;

use rand::RngExt;

use super::{
    history::{Cancellation, Diversion, Sent, Serial, Try, never},
    scenario::{Scenario, SenderProfile, seconds},
    world::{SimEvent, World},
};
use crate::{
    air::{
        flex::{Phase, Wake},
        page::{Address, AnyPage, Baud, Content, Lifetime, Priority, Route, Validated},
        protocol::Protocol,
    },
    engine::{
        schedule::Time,
        station::{Addressee, Amendment, Answer, Event, RequestError, State, Submission, Ticket},
    },
};

/// A page's text begins with its serial number. A tone page has it in its RIC instead.
pub(super) const SERIAL_DIGITS: usize = 7;
pub(super) const FIRST_TONE_RIC: u32 = 100_000;
pub(super) const DOCTOR: usize = 0;
/// Few, so that a pager often has several pages waiting.
pub(super) const PAGERS: std::ops::Range<u32> = 8..28;

/// Something that a simulated sender is scheduled to do.
#[derive(Debug)]
pub(super) enum SenderAction {
    /// The sender acts by its profile, and goes on while the traffic lasts.
    FollowProfile(usize),
    Send(PageGroup),
    Cancel(Serial),
    Divert(Serial),
}

/// Pages of one sender that are submitted together.
#[derive(Debug, Clone)]
pub(super) struct PageGroup {
    pub(super) serials: Vec<Serial>,
    pub(super) is_group: bool,
}

/// A request whose reply has not come yet.
#[derive(Debug)]
pub(super) enum Awaited {
    /// A submission, with the number of this try.
    Submission(PageGroup, usize),
    Cancellation(Serial, usize),
    Diversion(Serial),
    Inhibit(Time),
    /// A resume, and whether it is the only one that could lift an inhibit which stood.
    Resume(Time, bool),
    /// What comes of it is seen on the air.
    Nothing,
}

/// A page as its sender means it.
#[derive(Debug, Clone, Default)]
pub(super) struct Draft {
    pub(super) channel: usize,
    pub(super) ric: u32,
    pub(super) priority: Priority,
    /// 0 makes a tone page.
    pub(super) characters: usize,
    pub(super) baud: Option<Baud>,
    pub(super) gap: Duration,
    pub(super) hold: Option<Duration>,
    pub(super) lifetime: Lifetime,
}

impl World {
    /// Each pager keeps to one baud and one gap, as in a directory.
    fn as_its_pager_needs(&self, mut draft: Draft) -> Draft {
        let Scenario {
            mixes_bauds,
            gap,
            settings,
            ..
        } = &self.scenario;
        // In a tone page the RIC stands for the serial number, so each is to another pager.
        let pager =
            draft.ric as usize + self.history.pages.len() * usize::from(draft.characters == 0);
        let baud = Baud::ALL[(pager + pager / 3) % 3];
        if *mixes_bauds && settings.channels[draft.channel].can_send(baud) {
            draft.baud = Some(baud);
        }
        let is_flex = settings.channels[draft.channel]
            .modulation
            .speed
            .flex_mode()
            .is_some();
        if is_flex && draft.characters == 40 && draft.ric.is_multiple_of(3) {
            // Too long for one frame.
            draft.characters = 400;
        }
        if PAGERS.contains(&draft.ric) && draft.ric.is_multiple_of(4) {
            draft.gap = draft.gap.max(*gap);
        }
        draft
    }

    pub(super) fn write_page(&mut self, sender: usize, draft: Draft) -> Serial {
        let Draft {
            channel,
            ric,
            priority,
            characters,
            baud,
            gap,
            hold,
            mut lifetime,
        } = self.as_its_pager_needs(draft);
        let serial = self.history.pages.len();
        let text = format!("{:x<characters$}", format!("{serial:0SERIAL_DIGITS$}"));
        let protocol = self.scenario.settings.channels[channel]
            .modulation
            .speed
            .protocol();
        let address = |number: u32| Address::new(protocol, number.into()).unwrap();
        let mut page = match characters {
            0 => AnyPage::new(address(FIRST_TONE_RIC + serial as u32), Content::tone()),
            _ => AnyPage::new(
                address(ric),
                Content::alpha(&text, &Default::default()).unwrap().0,
            ),
        };
        let is_programmed = protocol == Protocol::Flex && characters > 0 && ric % 2 == 1;
        let wake = Wake {
            frame: is_programmed.then_some((ric * 5 % 128) as u8),
            phase: is_programmed.then_some(Phase::ALL[ric as usize / 2 % 4]),
            collapse: None,
        };
        page.priority = priority;
        lifetime.not_before = hold.map(|hold| self.wall() + hold);
        let name = self.scenario.settings.channels[channel].name.clone();
        let note = format!(
            "sender {sender} writes {characters} characters to {}, {priority}, on {name} at {baud:?} with a gap of {gap:?}: {lifetime:?}",
            page.address
        );
        self.history.note(self.now, Some(serial), note);
        let route = Route {
            channel: Some(name),
            baud,
            wake,
            gap,
            ..Route::default()
        };
        self.history.pages.push(Sent {
            sender,
            channel,
            valid: Validated {
                lifetime,
                route,
                ..Validated::plain(page)
            },
            hold_ends: hold.map(|hold| self.now + hold),
            tries: Vec::new(),
            rows: Vec::new(),
            airings: Vec::new(),
            cut_at: Vec::new(),
            cancellations: Vec::new(),
            diversion: None,
        });
        serial
    }

    pub(super) fn send(&mut self, sender: usize, draft: Draft) -> Serial {
        let serial = self.write_page(sender, draft);
        self.submit(PageGroup {
            serials: vec![serial],
            is_group: false,
        });
        serial
    }

    pub(super) fn submit(&mut self, group: PageGroup) {
        let wall = self.wall();
        let pages = &mut self.history.pages;
        let valid: Vec<_> = group
            .serials
            .iter()
            .map(|&serial| pages[serial].valid.clone())
            .collect();
        let burst =
            (!group.is_group).then(|| valid.iter().map(|valid| 1 + valid.lifetime.repeats).sum());
        let attempt = pages[group.serials[0]].tries.len();
        for &serial in &group.serials {
            pages[serial].tries.push(Try {
                at: self.now,
                wall,
                burst,
                reply: None,
            });
        }
        let sender = &self.scenario.senders[pages[group.serials[0]].sender];
        let mut submission = Submission {
            sender: Some(sender.name.clone()),
            pages_per_minute: sender.pages_per_minute,
            ..Submission::new(valid, "simulator")
        };
        if group.is_group {
            submission.requests.fill(0);
        }
        self.ask(Awaited::Submission(group, attempt), |ticket| {
            Event::Submit(ticket, submission.into())
        });
    }

    pub(super) fn ask(&mut self, awaited: Awaited, event: impl FnOnce(Ticket) -> Event) {
        let ticket = Ticket(self.next_number());
        match &mut self.process {
            Some(process) => {
                process.awaited.insert(ticket, awaited);
                self.tell(event(ticket));
            }
            None => self.lose_reply(awaited),
        }
    }

    pub(super) fn cancel(&mut self, serial: Serial) {
        let page = &mut self.history.pages[serial];
        // An operator can see it in the database before its sender has been answered.
        let Some(id) = page
            .accepted()
            .map(|(_, id)| id)
            .or(page.rows.first().copied())
        else {
            return;
        };
        page.cancellations.push(Cancellation {
            asked: self.now,
            answered: None,
        });
        let awaited = Awaited::Cancellation(serial, page.cancellations.len() - 1);
        self.history
            .note(self.now, Some(serial), "its sender cancels it");
        self.ask(awaited, |ticket| Event::Cancel {
            ticket,
            page: id,
            series: id,
        });
    }

    /// Gives a page with text to a pager in another frame, which needs no gap.
    pub(super) fn divert(&mut self, serial: Serial) {
        let page = &mut self.history.pages[serial];
        let Some((_, id)) = page.accepted() else {
            return;
        };
        let (mut valid, asked) = (page.valid.clone(), self.now);
        let ric = page.ric() + 1001;
        (valid.page.address, valid.route.gap) = (page.address_of(ric), Duration::ZERO);
        page.diversion = Some(Diversion {
            ric,
            asked,
            answered: None,
        });
        self.history
            .note(asked, Some(serial), format!("it is diverted to {ric}"));
        let amendment = Amendment::readdress((id, id), valid, &Addressee::default(), String::new());
        self.ask(Awaited::Diversion(serial), |ticket| {
            Event::Amend(ticket, vec![amendment])
        });
    }

    /// Now and then cancels a page that has just been stored, before the station has been told so.
    pub(super) fn cancel_an_unanswered_page(&mut self) {
        let last = (self.history.rows.values().next_back()).filter(|row| row.stored == self.now);
        let is_wards = |&serial: &Serial| {
            let page = &self.history.pages[serial];
            page.accepted().is_none()
                && self.scenario.senders[page.sender].profile == SenderProfile::Ward
        };
        if let Some(serial) = last.and_then(|row| row.serial).filter(is_wards)
            && self.is_stormy
            && self.rng.random_bool(0.1)
        {
            self.after(
                Duration::ZERO,
                SimEvent::SenderAction(SenderAction::Cancel(serial)),
            );
        }
    }

    pub(super) fn take_reply(&mut self, awaited: Awaited, reply: Result<Answer, RequestError>) {
        let now = self.now;
        match (awaited, reply) {
            (Awaited::Submission(group, attempt), reply) => {
                for (index, &serial) in group.serials.iter().enumerate() {
                    let receipt = reply.clone().map(|answer| match answer {
                        Answer::Accepted(receipts) => receipts[index],
                        other => panic!("{other:?}"),
                    });
                    self.history
                        .note(now, Some(serial), format!("its sender is told {receipt:?}"));
                    self.history.pages[serial].tries[attempt].reply = Some((now, receipt));
                }
                if self.is_stormy && self.rng.random_bool(0.15) {
                    self.lose_reply(Awaited::Submission(group, attempt));
                }
            }
            (Awaited::Cancellation(serial, index), Ok(Answer::CancelAsked(id))) => {
                let in_time = self.history.rows[&id]
                    .ends
                    .iter()
                    .any(|end| end.state == State::Cancelled);
                let row = &self.history.rows[&id];
                if row.ends.is_empty() && !row.cancel_asked {
                    self.history.false_answers.push((now, "a cancellation"));
                }
                self.history.pages[serial].cancellations[index].answered = Some((now, in_time));
                self.history.note(
                    now,
                    Some(serial),
                    if in_time {
                        "it is cancelled"
                    } else {
                        "too late"
                    },
                );
            }
            (Awaited::Diversion(serial), Ok(_)) => {
                (self.history.pages[serial].diversion.iter_mut())
                    .for_each(|it| it.answered = Some(now));
            }
            (Awaited::Inhibit(asked), Ok(_)) => {
                let stands = (self.history.inhibits.last())
                    .is_some_and(|last| last.start <= asked && last.end == never());
                if stands && !self.is_inhibited_on_disk() {
                    self.history.false_answers.push((now, "an inhibit"));
                }
                self.faults.inhibit_is_stored |= self
                    .history
                    .inhibits
                    .last()
                    .is_some_and(|last| last.start <= asked);
            }
            (Awaited::Resume(asked, _), Ok(_)) => self.resumed(asked),
            (Awaited::Resume(asked, true), Err(_)) => self.failed_to_resume(asked),
            _ => {}
        }
    }

    pub(super) fn lose_reply(&mut self, awaited: Awaited) {
        if let Awaited::Submission(group, attempt @ 0..3) = awaited {
            let page = &self.history.pages[group.serials[0]];
            if page.valid.lifetime.key.is_some() && page.tries.len() == attempt + 1 {
                let delay = seconds(&mut self.rng, 0.0..10.0);
                self.after(delay, SimEvent::SenderAction(SenderAction::Send(group)));
            }
        }
    }
}
