//! The test on real radios. It goes through the controller, so its bursts are those of `serve`.

use std::time::Instant;

use anyhow::ensure;
use tokio::time;

use crate::{
    air::page::AnyPage,
    engine::station::TestSignal,
    test_set::{
        loopback::{Reception, score::score},
        rig::{GRACE, TestedChannel},
    },
};

pub(crate) fn run(channel: &TestedChannel, pages: &[AnyPage]) -> anyhow::Result<Vec<Reception>> {
    ensure!(
        channel.config.receiver.is_some(),
        "the configuration has a radio but no [receiver] to hear it: add one, or use --simulate"
    );
    channel.run_with_receiver(|rig, hearing| {
        let start = Instant::now();
        for signal in TestSignal::of_pages(pages, &rig.packing(), channel.config.channel.speed())? {
            rig.send(&signal)?;
        }
        rig.wait(async {
            let (mut receptions, deadline) = (Vec::new(), time::Instant::now() + GRACE);
            while let Ok(Some((heard, at))) = time::timeout_at(deadline, hearing.pages.recv()).await
            {
                let latency = at.saturating_duration_since(start).as_secs_f64();
                receptions.push(Reception { heard, latency });
                if heard_all(pages, &receptions) {
                    break;
                }
            }
            receptions
        })
    })
}

fn heard_all(pages: &[AnyPage], receptions: &[Reception]) -> bool {
    receptions.len() >= pages.len() && score(pages, receptions).0.right == pages.len()
}
