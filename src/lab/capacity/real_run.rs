//! What a real controller did, from its database.

use std::time::Duration;

use jiff::Timestamp;

use super::{
    Recorder, RunError,
    fate::{Fate, Placement},
};
use crate::{
    air::protocol::Speed,
    engine::{
        schedule::{PacketFigures, Time},
        station::{PacketRecord, PageRecord, State},
    },
    lab::traces::{Database, OfferedPage, PageText, Progress, RelativeLifetime},
};

/// What a database says beyond its figures.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Extent {
    /// The first and the last arrival.
    pub(crate) arrivals: Option<(Timestamp, Timestamp)>,
    /// The speed of the last packet.
    pub(crate) speed: Option<Speed>,
    /// The pages that the station's receiver heard, and those that it listened for in vain.
    pub(crate) heard: u64,
    pub(crate) unheard: u64,
}

/// Enters every page and packet in `recorder`. Time counts from the first page's arrival. The
/// channel was watched for `seconds` from then, or else until the last page.
pub(crate) fn record_real_run(
    database: &Database,
    seconds: Option<f64>,
    recorder: &mut Recorder,
    progress: &dyn Progress,
) -> Result<Extent, RunError> {
    progress.begin("Reading the database", None);
    let mut extent = Extent::default();
    let Some(origin) = database
        .pages()
        .next()
        .transpose()?
        .map(|page| page.arrived_at)
    else {
        recorder.close_log()?;
        return Ok(extent);
    };
    // The busiest packet is kept back, to follow its pages as the packet map needs.
    let mut busiest: Option<PacketRecord> = None;
    for packet in database.packets_from(origin) {
        let packet = packet?;
        if packet.batches > 0 {
            extent.speed = Some(packet.speed());
            let other = match &busiest {
                Some(best) if best.pages >= packet.pages => Some(packet),
                _ => busiest.replace(packet),
            };
            other.inspect(|other| recorder.packet(&figures(other, origin)));
        }
    }
    for page in database.pages() {
        let page = page?;
        record_page(
            &page,
            origin,
            busiest.as_ref().map(|packet| packet.id),
            recorder,
        )?;
        extent.arrivals = Some((origin, page.arrived_at));
        extent.heard += u64::from(page.heard == Some(true));
        extent.unheard += u64::from(page.heard == Some(false));
        progress.advance(1);
    }
    busiest.inspect(|packet| recorder.packet(&figures(packet, origin)));
    let last = extent
        .arrivals
        .map(|(_, last)| since(origin, last).seconds());
    recorder.end_run(0.0..seconds.or(last).unwrap_or_default());
    recorder.close_log()?;
    Ok(extent)
}

fn since(origin: Timestamp, time: Timestamp) -> Time {
    Time::from_nanos(time.duration_since(origin).as_nanos())
}

fn figures(packet: &PacketRecord, origin: Timestamp) -> PacketFigures {
    PacketFigures {
        on_air: since(origin, packet.aired_at),
        airtime: Duration::from_secs_f64(packet.airtime),
        speed: packet.speed(),
        batches: packet.batches,
        pages: packet.pages,
        words: packet.codewords,
    }
}

fn record_page(
    page: &PageRecord,
    origin: Timestamp,
    mapped_packet: Option<u64>,
    recorder: &mut Recorder,
) -> csv::Result<()> {
    let ended = page
        .aired_at
        .filter(|_| page.state == State::Aired)
        .or(page.ended_at);
    let ended = since(origin, ended.unwrap_or_else(Timestamp::now));
    // A page that ended while it was held, or is held still, never joined the backlog.
    let arrived = since(origin, page.arrived_at);
    let ready = page
        .not_before
        .map_or(arrived, |time| since(origin, time).max(arrived));
    let ready = ready.min(ended);
    let placement = Placement {
        packet: page.packet.unwrap_or_default(),
        slot: page.slot.unwrap_or_default(),
        batch_words: (page.baud.and_then(Speed::with_bit_rate).unwrap_or_default()).batch_words(),
        words: page.codewords,
        on_air: ended,
        delay: Duration::from_secs_f64(page.delay.unwrap_or_default()),
    };
    let fate = match page.state {
        State::Aired => Fate::Aired(placement),
        State::Queued => Fate::Queued,
        State::Expired => Fate::Expired,
        State::Cancelled => Fate::Cancelled,
        State::Displaced => Fate::Displaced,
        State::Failed => Fate::Failed,
    };
    recorder.offered(ready);
    recorder.left(page.priority, ended, fate);
    if page.repeat_of.is_some() {
        recorder.repeated();
    }
    if page.state == State::Aired && page.packet == mapped_packet {
        recorder.placed(page.priority, &placement);
    }
    if !recorder.logs_pages() {
        return Ok(());
    }
    let request = serde_json::to_string(&Database::request(page)).map_err(std::io::Error::from)?;
    let offer = OfferedPage {
        at: ready,
        address: page.address,
        priority: page.priority,
        baud: page.pocsag_baud(),
        message_words: page.codewords.saturating_sub(1),
        body: PageText::Recorded(request.into()),
        life: RelativeLifetime::default(),
    };
    recorder.log(&offer, fate)
}
