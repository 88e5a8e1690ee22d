//! Finds a pager's address, function and baud by halving a range, from whether it rang.

use std::ops::RangeInclusive;

use serde::Serialize;

use crate::air::{
    page::{Address, AnyPage, Charset, Content, Function, Kind, as_field},
    protocol::Speed,
};

/// Pages to every address of a range, at one speed.
#[derive(Debug, Clone)]
pub(crate) struct Round {
    pub(crate) numbers: RangeInclusive<u64>,
    /// FLEX has none, and is paged with just one `None`.
    pub(crate) functions: Vec<Option<Function>>,
    pub(crate) speed: Speed,
}

impl Round {
    /// The round's pages, each with its address as its text. Reserved addresses are left out.
    pub(crate) fn pages(&self, kind: Kind) -> impl Iterator<Item = AnyPage> {
        let addresses = self
            .numbers
            .clone()
            .flat_map(|it| Address::new(self.speed.protocol(), it));
        addresses.flat_map(move |address| {
            let content = match kind {
                Kind::Tone => Ok(Content::tone()),
                Kind::Numeric => Content::numeric(&address.to_string()),
                Kind::Alpha => {
                    Content::alpha(&address.to_string(), &Charset::ascii()).map(|it| it.0)
                }
            };
            let content = content.expect("ten digits fit any page");
            self.functions.iter().map(move |&function| {
                let mut page = AnyPage::new(address, content.clone());
                page.function = function.unwrap_or(page.function);
                page
            })
        })
    }
}

/// What the pager did during a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Silent,
    Rang,
    /// It rang, and shows this address.
    Shows(u64),
}

/// The pager that a scan found.
#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Found {
    #[serde(flatten, with = "as_field")]
    pub(crate) address: Address,
    pub(crate) baud: u32,
    /// Every function to which the pager rang.
    pub(crate) functions: Vec<Function>,
}

/// `send` airs a round and asks about it. Of several addresses in the range, this finds the lowest.
pub(crate) fn scan(
    rounds: &[Round],
    mut send: impl FnMut(&Round) -> anyhow::Result<Answer>,
) -> anyhow::Result<Option<Found>> {
    for whole in rounds {
        let (mut low, mut high) = match send(whole)? {
            Answer::Silent => continue,
            Answer::Rang => whole.numbers.clone().into_inner(),
            Answer::Shows(number) => (number, number),
        };
        while low < high {
            let middle = low.midpoint(high);
            let half = Round {
                numbers: low..=middle,
                ..whole.clone()
            };
            (low, high) = match send(&half)? {
                Answer::Silent => (middle + 1, high),
                Answer::Rang => (low, middle),
                Answer::Shows(number) => (number, number),
            };
        }
        // This also confirms the address, which a silent half has only implied.
        let mut functions = Vec::new();
        for &function in &whole.functions {
            let one = Round {
                numbers: low..=low,
                functions: vec![function],
                speed: whole.speed,
            };
            functions.extend((send(&one)? != Answer::Silent).then_some(function));
        }
        anyhow::ensure!(
            !functions.is_empty(),
            "the answers lead to {} {low}, which did not ring: the pager may have missed a round, \
             so check its signal and try again",
            whole.speed.protocol().address_name()
        );
        return Ok(Some(Found {
            address: Address::new(whole.speed.protocol(), low)?,
            baud: whole.speed.bit_rate(),
            functions: functions.into_iter().flatten().collect(),
        }));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::page::Baud;

    #[test]
    fn every_ric_is_found_in_few_rounds_and_a_false_alarm_is_noticed() {
        let functions = [0, 1, 2, 3].map(|number| Function::new(number).unwrap());
        let rounds = Baud::ALL.map(|baud| Round {
            numbers: 1_000..=1_100,
            functions: functions.map(Some).into(),
            speed: baud.into(),
        });
        for ric in 1_000..=1_101 {
            let mut asked = 0;
            let pager = |round: &Round| {
                let is_its =
                    |page: AnyPage| page.address.number() == ric && page.function == functions[2];
                let rings =
                    round.speed == Baud::B1200.into() && round.pages(Kind::Numeric).any(is_its);
                asked += 1;
                Ok(if rings { Answer::Rang } else { Answer::Silent })
            };
            let wanted = (ric <= 1_100).then(|| Found {
                address: Address::new(Default::default(), ric).unwrap(),
                baud: 1200,
                functions: vec![functions[2]],
            });
            assert_eq!(scan(&rounds, pager).unwrap(), wanted);
            assert!(asked <= 2 + 7 + 4);
        }
        let mut answers = [Answer::Rang].into_iter();
        assert!(scan(&rounds, |_| Ok(answers.next().unwrap_or(Answer::Silent))).is_err());
    }
}
