//! Names, periods, events and old texts.

use super::*;
use crate::engine::station::{Addressee, EventKind, EventRecord, ID_BLOCK};

fn second(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

fn all_of<L: Parts>(mut list: L, reader: &Reader) -> Vec<L::Item> {
    let parts =
        std::iter::from_fn(|| Some(list.next_part(reader).unwrap()).filter(|it| !it.is_empty()));
    parts.flatten().collect()
}

/// Two stations' pages, of which some wait, with a step of the clock among them.
#[test]
fn every_filter_lists_what_a_plain_search_finds_in_either_order() {
    const NAMES: [&str; 4] = ["Porter 1", "Porter 10", "Dr Núñez", "Dr O’Neil"];
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let pages = (1..=120_u64).map(|n| NewPage {
        arrived_at: second(n as i64 - 30 * i64::from(n > 80)),
        addressee: Addressee {
            name: (n % 7 > 0).then(|| NAMES[n as usize % 4].into()),
            diverted_from: (n % 11 == 0).then(|| NAMES[0].into()),
            group: (n % 3 == 0).then(|| "Crash team".into()),
            ..Addressee::default()
        },
        ..new_page((1 + n % 2) * ID_BLOCK + n, r#"{"ric":8,"text":"Bed 4"}"#)
    });
    let pages: Vec<_> = pages.collect();
    let ended = pages
        .iter()
        .filter(|page| page.id % 5 > 0)
        .map(|page| ending(page.id, State::Aired));
    let accepted = pages.iter().map(|page| Change::Accept(page.clone().into()));
    commit(&mut store, accepted.chain(ended).collect()).unwrap();
    let reader = Reader::open(store.path()).unwrap();
    let text = |text: &str| Some(text.to_owned());
    let is_for = |page: &NewPage, names: &[&str]| {
        let own = page
            .addressee
            .name
            .iter()
            .chain(&page.addressee.diverted_from);
        own.into_iter().any(|name| names.contains(&&**name))
    };
    type Wanted<'a> = &'a dyn Fn(&NewPage) -> bool;
    let cases: [(Filter, Wanted<'_>); 7] = [
        (
            Filter {
                pager: text("porter 1"),
                ..Filter::default()
            },
            &|it| is_for(it, &NAMES[..1]),
        ),
        (
            Filter {
                pager: text("PORT"),
                ..Filter::default()
            },
            &|it| is_for(it, &NAMES[..2]),
        ),
        (
            Filter {
                search: text("nunez"),
                ..Filter::default()
            },
            &|it| is_for(it, &NAMES[2..3]),
        ),
        (
            Filter {
                search: text("o'neil"),
                group: text("crash"),
                ..Filter::default()
            },
            &|it| is_for(it, &NAMES[3..]) && it.addressee.group.is_some(),
        ),
        (
            Filter {
                since: Some(second(55)),
                until: Some(second(60)),
                ..Filter::default()
            },
            &|it| (55..60).contains(&it.arrived_at.as_second()),
        ),
        (
            Filter {
                since: Some(second(70)),
                state: Some(State::Aired),
                ..Filter::default()
            },
            &|it| it.arrived_at >= second(70) && it.id % 5 > 0,
        ),
        (
            Filter {
                pager: text("Jones"),
                ..Filter::default()
            },
            &|_| false,
        ),
    ];
    for (filter, is_wanted) in cases {
        let mut expected: Vec<_> = pages
            .iter()
            .filter(|it| is_wanted(it))
            .map(|it| it.id)
            .collect();
        for is_oldest_first in [true, false] {
            let filter = Filter {
                is_oldest_first,
                limit: 7,
                ..filter.clone()
            };
            let listed = all_of(reader.listing(filter.clone()).unwrap(), &reader);
            assert_eq!(
                Vec::from_iter(listed.iter().map(|it| it.id)),
                expected,
                "{filter:?}"
            );
            expected.reverse();
        }
    }
}

#[test]
fn one_senders_flood_of_events_is_cut_and_pushes_out_no_other() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let event = |by: &str| {
        Change::Event(EventRecord::new(EventKind::Refused, Some(by.into()), "", second(1)).into())
    };
    let flood = std::iter::repeat_n("flood", 10_500);
    commit(
        &mut store,
        ["ward"].into_iter().chain(flood).map(event).collect(),
    )
    .unwrap();
    let filter = EventFilter {
        limit: 1000,
        ..EventFilter::default()
    };
    let kept = all_of(filter, &Reader::open(store.path()).unwrap());
    assert!((10_001..10_100).contains(&kept.len()), "{}", kept.len());
    assert_eq!(kept.last().unwrap().by.as_deref(), Some("ward"));
}

#[test]
fn old_texts_are_erased_and_erase_text_takes_those_that_are_stored() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    for (text, ended_at) in [("oldest", Some(1)), ("recent", Some(9)), ("waiting", None)] {
        let id = add(&mut store, &format!(r#"{{"ric":8,"text":"{text}"}}"#)).unwrap();
        let (state, reason) = (State::Aired, None);
        let end = ended_at.map(|at| Change::End {
            id,
            state,
            reason,
            at: second(at),
        });
        commit(&mut store, end.into_iter().collect()).unwrap();
    }
    let texts_after_a_purge = |mut store: Store| {
        let purge = Some(PurgeCutoffs {
            history_before: None,
            texts_before: Some(second(5)),
            carriers_before: second(0),
        });
        store
            .commit(&Commit {
                purge,
                ..Commit::default()
            })
            .unwrap();
        store.flush_log();
        assert_eq!(Reader::open(store.path()).unwrap().pages().count(), 3);
        let file = String::from_utf8_lossy(&fs::read(store.path()).unwrap()).into_owned();
        ["oldest", "recent", "waitingwaiting"].map(|text| file.contains(text))
    };
    assert_eq!(texts_after_a_purge(store), [false, true, true]);
    let erasing = Settings {
        erase_text: true,
        ..settings(&folder)
    };
    assert_eq!(
        texts_after_a_purge(Store::open(&erasing).unwrap()),
        [false, false, true]
    );
}
