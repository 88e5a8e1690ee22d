//! `pagerd history --keyings`.

use std::ops::Range;

use jiff::Timestamp;

use super::Args;
use crate::{
    cli::output,
    daemon::store::{LoggedKeying, Reader},
    support::text::{printable, table::text_cell},
};

const CSV_HEADER: &str =
    "start,seconds,channel,frequency_hz,deviation_hz,kind,gains,radio,complete,packet,heard";

pub(super) fn list(log: &Reader, period: Range<Timestamp>, args: &Args) -> anyhow::Result<()> {
    if args.json {
        return log.keyings(period, |keying| output::json(&keying));
    }
    if args.csv {
        output::line(CSV_HEADER)?;
        return log.keyings(period, |keying| output::line(csv_row(&keying)?));
    }
    let header = [
        "Start (UTC)",
        "Seconds",
        "MHz",
        "Kind",
        "Heard",
        "Channel",
        "Gains",
        "",
    ];
    output::line(table_row(header.map(String::from)))?;
    let (mut count, mut seconds) = (0_u64, 0.0);
    log.keyings(period, |keying| {
        (count, seconds) = (count + 1, seconds + keying.seconds.unwrap_or(0.0));
        output::line(table_row(cells(&keying)))
    })?;
    output::line(format_args!(
        "Keyings: {count}, with {seconds:.1} s of carrier."
    ))
}

/// The widths are fixed, so that a long log is printed as it is read.
fn table_row(
    [start, seconds, frequency, kind, heard, channel, gains, note]: [String; 8],
) -> String {
    let row = format!(
        "{start:23}  {seconds:>7}  {frequency:>10}  {kind:5}  {heard:5}  {channel:8}  {gains}  {note}"
    );
    printable(row.trim_end())
}

fn cells(keying: &LoggedKeying) -> [String; 8] {
    let or_dash = |cell: Option<String>| cell.filter(|it| !it.is_empty()).unwrap_or("-".into());
    let note = match (keying.seconds, keying.complete) {
        (None, _) => "(on the air now, or ended by a crash)",
        (_, false) => "(cut short)",
        (_, true) => "",
    };
    [
        keying.start.strftime("%F %T%.3f").to_string(),
        or_dash(keying.seconds.map(|seconds| format!("{seconds:.2}"))),
        or_dash((keying.frequency_hz).map(|hertz| format!("{:.6}", hertz as f64 / 1e6))),
        keying.kind.to_string(),
        or_dash(
            keying
                .heard
                .map(|heard| if heard { "yes" } else { "no" }.into()),
        ),
        keying.channel.to_string(),
        or_dash(Some(gains(keying))),
        note.into(),
    ]
}

fn gains(keying: &LoggedKeying) -> String {
    let each = keying.gains.iter().flatten();
    let each: Vec<_> = each.map(|(name, gain)| format!("{name}={gain}")).collect();
    each.join(" ")
}

fn csv_row(keying: &LoggedKeying) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.serialize((
        keying.start,
        keying.seconds,
        text_cell(&keying.channel),
        keying.frequency_hz,
        keying.deviation_hz,
        keying.kind,
        text_cell(&gains(keying)),
        keying.radio.as_deref().map(text_cell),
        keying.complete,
        keying.packet,
        keying.heard,
    ))?;
    Ok(String::from_utf8(writer.into_inner()?)?.trim_end().into())
}
