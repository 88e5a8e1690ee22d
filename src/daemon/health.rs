//! The one list of what is wrong with a station, for `/healthz`, the status, the metrics and the alarm.

use serde::{Deserialize, Serialize};

use super::{
    network::NetworkStatus,
    protocols::{dapnet, links::LinkStatus},
};
use crate::engine::{
    schedule::Slots,
    station::{ChannelStatus, Status, Warning, WarningKind},
};

/// A fault or a warning.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Problem {
    /// Stays the same for as long as the problem stands, though its words may change.
    pub(crate) id: String,
    /// What anyone may be told: which part has failed, and not how.
    pub(crate) summary: String,
    /// What operators are told.
    pub(crate) detail: String,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Health {
    /// Any of these makes the station unhealthy.
    pub(crate) faults: Vec<Problem>,
    pub(crate) warnings: Vec<Warning>,
    /// The ids of silences that are not over if they have begun, as their channels still cannot air.
    /// The fault itself ends with the last waiting page, or with an inhibit.
    pub(crate) unended: Vec<String>,
}

/// The status of the controller, together with that of the ways in and the network.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StationStatus {
    #[serde(flatten)]
    pub(crate) controller: Status,
    /// Why it is unhealthy.
    #[serde(default)]
    pub(crate) faults: Vec<String>,
    /// What is wrong and does not stop paging.
    #[serde(default)]
    pub(crate) warnings: Vec<String>,
    /// What `faults` and `warnings` are made from.
    #[serde(skip)]
    pub(crate) health: Health,
    pub(crate) dapnet: Option<dapnet::LinkStatus>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) links: Vec<LinkStatus>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) network: Option<NetworkStatus>,
}

impl StationStatus {
    pub(crate) fn new(
        mut controller: Status,
        dapnet: Option<dapnet::LinkStatus>,
        links: Vec<LinkStatus>,
        network: Option<NetworkStatus>,
    ) -> Self {
        let mut health = Health {
            warnings: std::mem::take(&mut controller.warnings),
            ..Health::default()
        };
        for channel in &controller.channels {
            health.add_channel(&controller, channel, dapnet.as_ref());
        }
        let of_licence = "nothing can air, as the licence has run out";
        health.add_fault("licence", of_licence, &controller.licence_fault);
        health.add_fault("store", "the store has a fault", &controller.store_fault);
        health.add_network(network.as_ref());
        for link in &links {
            let part = format!("link {}", link.name);
            health.add_fault(&part, "a link to a sender has a fault", &link.fault);
        }
        let dapnet_fault = dapnet.as_ref().and_then(|link| link.fault.as_ref());
        health.warnings.extend(dapnet_fault.map(|fault| Warning {
            kind: WarningKind::Dapnet,
            detail: format!("the DAPNET link is down: {fault}"),
            instance: String::new(),
        }));
        controller.healthy &= health.faults.is_empty();
        Self {
            controller,
            faults: health.faults.iter().map(|it| it.detail.clone()).collect(),
            warnings: health.warnings.iter().map(|it| it.detail.clone()).collect(),
            health,
            dapnet,
            links,
            network,
        }
    }
}

impl Health {
    fn add_fault(&mut self, part: &str, summary: &str, fault: &Option<String>) {
        self.faults.extend(fault.as_ref().map(|fault| Problem {
            id: part.into(),
            summary: summary.into(),
            detail: format!("{part}: {fault}"),
        }));
    }

    fn add_channel(
        &mut self,
        station: &Status,
        channel: &ChannelStatus,
        dapnet: Option<&dapnet::LinkStatus>,
    ) {
        let part = |part: &str| match station.channels.len() {
            1 => part.to_owned(),
            _ => format!("{} {part}", channel.name),
        };
        let of_radio = match channel.may_be_keyed {
            true => "the transmitter may still be keyed",
            false => "the radio has a fault",
        };
        let of_schedule = match (
            channel.slots == Slots::NONE,
            dapnet.map(|link| link.connected),
        ) {
            (false, _) => "the station cannot identify itself in the time that it may transmit",
            (true, Some(true)) => {
                "nothing can air, as the DAPNET master has assigned no time slots"
            }
            (true, Some(false)) => {
                "nothing can air, as the station has no time slots until it can log in to the DAPNET master"
            }
            (true, None) => "nothing can air, as the station has no time slots",
        };
        let of_signal = "the station's receiver does not hear its pages";
        self.add_fault(&part("radio"), of_radio, &channel.radio_fault);
        self.add_fault(&part("schedule"), of_schedule, &channel.schedule_fault);
        self.add_fault(&part("signal"), of_signal, &channel.unheard_fault);
        (self.unended).extend(channel.is_obstructed.then(|| part("silence")));
        let causes = [
            &channel.radio_fault,
            &channel.schedule_fault,
            &station.licence_fault,
        ];
        // Otherwise another fault has said why already.
        if let (Some(words), [None, None, None]) = (&channel.silence_fault, causes) {
            self.add_fault(&part("silence"), words, &channel.silence_fault);
        }
    }

    fn add_network(&mut self, network: Option<&NetworkStatus>) {
        let Some(network) = network else {
            return;
        };
        let summary = match network.connected {
            true => "the site cannot air all of its pages",
            false => "the station is cut off from etcd",
        };
        self.add_fault("network", summary, &network.fault);
        self.warnings
            .extend(network.warnings.iter().map(|detail| Warning {
                kind: WarningKind::Network,
                detail: detail.clone(),
                // Its figures may change.
                instance: detail.replace(|c: char| c.is_ascii_digit(), ""),
            }));
    }

    /// The faults in words that anyone may be told. `None` if the station is healthy.
    pub(crate) fn fault_summary(&self) -> Option<String> {
        let summaries = each_once(self.faults.iter().map(|fault| &*fault.summary));
        (!summaries.is_empty()).then(|| summaries.join("; "))
    }

    /// The warnings in words that anyone may be told.
    pub(crate) fn warning_summaries(&self) -> Vec<&'static str> {
        each_once(self.warnings.iter().map(|warning| warning.kind.summary()))
    }
}

fn each_once<'a>(words: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut distinct = Vec::new();
    for next in words {
        if !distinct.contains(&next) {
            distinct.push(next);
        }
    }
    distinct
}
