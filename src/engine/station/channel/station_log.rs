//! The station log: a record of each transmission, of whatever kind.
//!
//! One is stored as it begins, so that a crash cannot hide it, and again when it ends.

use std::{sync::Arc, time::Duration};

use super::Channel;
use crate::{
    air::dsp::Trim,
    engine::{
        schedule::Time,
        station::{Change, KeyingKind, KeyingRecord, context::Context},
    },
};

impl Channel {
    pub(super) fn log_start(
        &mut self,
        context: &mut Context,
        kind: KeyingKind,
        packet: Option<u64>,
        on_air: Time,
        trim: Trim,
    ) {
        let settings = &self.settings;
        let mut gains = settings.gains.clone();
        if trim.level_db != 0.0 {
            Arc::make_mut(&mut gains).insert("level_db".into(), trim.level_db);
        }
        let (frequency_hz, deviation_hz) =
            trim.applied_to(settings.frequency_hz, settings.modulation.deviation_hz);
        context.last_keying += 1;
        let record = Box::new(KeyingRecord {
            id: context.last_keying,
            channel: settings.name.clone(),
            kind,
            started_at: context.now.timestamp(on_air),
            length: None,
            complete: false,
            frequency_hz,
            deviation_hz,
            radio: settings.radio_name.clone(),
            gains,
            packet,
        });
        context.record(Change::Keying(record.clone()));
        self.open_keyings.push_back(record);
    }

    /// A PTT puts a carrier on the air even if nothing is sent then, as when its slot has passed.
    pub(super) fn log_empty_keying(&mut self, context: &mut Context, keyed_at: Time) {
        if !self.settings.radio.keying.is_zero() {
            self.log_start(context, KeyingKind::Pages, None, keyed_at, Trim::default());
            self.log_end(context, Duration::ZERO, false);
        }
    }

    /// Ends the oldest transmission that has begun.
    pub(super) fn log_end(&mut self, context: &mut Context, length: Duration, complete: bool) {
        if let Some(mut record) = self.open_keyings.pop_front() {
            record.length = Some(length + self.settings.schedule.extra_carrier);
            record.complete = complete;
            context.record(Change::Keying(record));
        }
    }
}
