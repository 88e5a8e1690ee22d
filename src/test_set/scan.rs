//! Finds a pager's RIC, function and baud by halving a range, from whether it rang.

use std::ops::RangeInclusive;

use serde::Serialize;

use crate::air::{
    page::{Charset, Content, Function, Kind, Page, Ric},
    pocsag::Baud,
};

/// Pages to every RIC of a range, at one baud.
#[derive(Debug, Clone)]
pub(crate) struct Round {
    pub(crate) rics: RangeInclusive<u32>,
    pub(crate) functions: Vec<Function>,
    pub(crate) baud: Baud,
}

impl Round {
    /// The round's pages, each with its RIC as its text. Reserved RICs are left out.
    pub(crate) fn pages(&self, kind: Kind) -> impl Iterator<Item = Page> {
        let rics = self.rics.clone().filter_map(|number| Ric::new(number).ok());
        rics.flat_map(move |ric| {
            let content = match kind {
                Kind::Tone => Ok(Content::tone()),
                Kind::Numeric => Content::numeric(&ric.to_string()),
                Kind::Alpha => Content::alpha(&ric.to_string(), &Charset::ascii()).map(|it| it.0),
            };
            let content = content.expect("seven digits fit any page");
            self.functions.iter().map(move |&function| {
                let mut page = Page::new(ric, content.clone());
                page.function = function;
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
    /// It rang, and shows this RIC.
    Shows(u32),
}

/// The pager that a scan found.
#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Found {
    pub(crate) ric: u32,
    pub(crate) baud: Baud,
    /// Every function to which the pager rang.
    pub(crate) functions: Vec<Function>,
}

/// `send` airs a round and asks about it. Of several RICs in the range, this finds the lowest.
pub(crate) fn scan(
    rounds: &[Round],
    mut send: impl FnMut(&Round) -> anyhow::Result<Answer>,
) -> anyhow::Result<Option<Found>> {
    for whole in rounds {
        let (mut low, mut high) = match send(whole)? {
            Answer::Silent => continue,
            Answer::Rang => whole.rics.clone().into_inner(),
            Answer::Shows(ric) => (ric, ric),
        };
        while low < high {
            let middle = low.midpoint(high);
            let half = Round {
                rics: low..=middle,
                ..whole.clone()
            };
            (low, high) = match send(&half)? {
                Answer::Silent => (middle + 1, high),
                Answer::Rang => (low, middle),
                Answer::Shows(ric) => (ric, ric),
            };
        }
        // This also confirms the RIC, which a silent half has only implied.
        let mut functions = Vec::new();
        for &function in &whole.functions {
            let one = Round {
                rics: low..=low,
                functions: vec![function],
                baud: whole.baud,
            };
            functions.extend((send(&one)? != Answer::Silent).then_some(function));
        }
        anyhow::ensure!(
            !functions.is_empty(),
            "the answers lead to RIC {low}, which did not ring: the pager may have missed a round, \
             so check its signal and try again"
        );
        let (ric, baud) = (low, whole.baud);
        return Ok(Some(Found {
            ric,
            baud,
            functions,
        }));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_ric_is_found_in_few_rounds_and_a_false_alarm_is_noticed() {
        let functions = [0, 1, 2, 3].map(|number| Function::new(number).unwrap());
        let rounds = Baud::ALL.map(|baud| Round {
            rics: 1_000..=1_100,
            functions: functions.into(),
            baud,
        });
        for ric in 1_000..=1_101 {
            let mut asked = 0;
            let pager = |round: &Round| {
                let is_its = |page: Page| page.ric.get() == ric && page.function == functions[2];
                let rings = round.baud == Baud::B1200 && round.pages(Kind::Numeric).any(is_its);
                asked += 1;
                Ok(if rings { Answer::Rang } else { Answer::Silent })
            };
            let wanted = (ric <= 1_100).then(|| Found {
                ric,
                baud: Baud::B1200,
                functions: vec![functions[2]],
            });
            assert_eq!(scan(&rounds, pager).unwrap(), wanted);
            assert!(asked <= 2 + 7 + 4);
        }
        let mut answers = [Answer::Rang].into_iter();
        assert!(scan(&rounds, |_| Ok(answers.next().unwrap_or(Answer::Silent))).is_err());
    }
}
