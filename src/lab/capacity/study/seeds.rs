//! The experiments from which a study is made.

use crate::{
    engine::schedule::{Mode, Packer},
    lab::{
        capacity::{ArrivalLaw, Experiment, Generator, PageMix, RunLength, StationModel, Traffic},
        traces::Progress,
    },
};

/// The seeds that every experiment of a study uses.
#[derive(Clone, Copy)]
pub(crate) struct Seeds<'a> {
    pub(crate) seed: u64,
    pub(crate) runs: u32,
    pub(crate) progress: &'a dyn Progress,
}

impl<'a> Seeds<'a> {
    /// An hour on the default station.
    pub(super) fn hour(self, law: ArrivalLaw, mix: PageMix, separator: u32) -> Experiment<'a> {
        let mut station = StationModel::default();
        station.settings.separator = separator;
        Experiment {
            station,
            traffic: Traffic::Generated(Generator { law, mix }),
            scale: 1.0,
            length: RunLength::Hours(1.0),
            seed: self.seed,
            runs: self.runs,
            deadline: None,
            progress: self.progress,
        }
    }

    /// An hour on the paper's station: interval mode and A1.
    pub(super) fn papers_hour(
        self,
        law: ArrivalLaw,
        mix: PageMix,
        separator: u32,
    ) -> Experiment<'a> {
        let mut experiment = self.hour(law, mix, separator).with_packer(Packer::A1);
        experiment.station.settings.mode = Mode::Interval;
        experiment
    }
}
