//! How many FLEX pages are read from a weak signal, how many are wrong, and how fast.

use crate::{
    LISTEN_AUDIO, LISTEN_IQ, SIGNAL,
    air::Signal,
    audio,
    flex_air::{self, FlexPage, MODES},
    harness, listen,
    speed::child_seconds,
    support::report::Table,
};

const PAGES: usize = 200;
/// CPU time is counted no more finely, in seconds.
const CLOCK_TICK: f64 = 0.01;
/// Audio is tried behind each of these channel filters, and the best counts.
const CUTOFFS_HZ: [f32; 2] = [8_000.0, 10_000.0];

/// How many pages were printed right, and how many lines were wrong with no mark of damage.
fn tally(pages: &[FlexPage], output: &str) -> (usize, usize) {
    let line = |(capcode, text): &FlexPage| format!("|{capcode:09}|ALN|{text}");
    let sent: Vec<_> = pages.iter().map(line).collect();
    let is_claim = |line: &&str| line.contains("FLEX") && !line.ends_with("<DAMAGED>");
    let (right, wrong): (Vec<_>, Vec<_>) = (output.lines().filter(is_claim))
        .partition(|claim| sent.iter().any(|line| claim.ends_with(line)));
    (right.len(), wrong.len())
}

fn ours(flags: &str, input: &[impl bytemuck::Pod]) -> String {
    listen(
        &format!("{flags} --protocol flex"),
        bytemuck::cast_slice(input),
    )
}

fn multimon(audio: &[i16]) -> String {
    let mut command = std::process::Command::new("multimon-ng");
    let output = harness::run(
        command.args("-q -c -a FLEX -t raw -".split(' ')),
        bytemuck::cast_slice(audio),
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn flex() {
    let pages = flex_air::random_pages(PAGES, 1);
    let mut table = Table::new([
        "Mode",
        "Receiver",
        "dB for 90%",
        "Wrong lines",
        "Times real time",
        "dB:% right",
    ]);
    for mode in MODES {
        // The signal is on tune, which suits the discriminator. multimon-ng needs more after the last frame.
        let signal = Signal {
            rate: SIGNAL.rate,
            ..mode.signal()
        };
        let clean = mode.iq(signal, &[mode.frames(&pages), mode.frame(0, &[])].concat());
        let seconds = clean.len() as f64 / signal.rate;
        for name in [
            "pagerd, IQ",
            "pagerd, IQ, --all",
            "pagerd, audio",
            "multimon-ng",
        ] {
            let (mut points, mut wrong, mut least_time) = (Vec::new(), 0, f64::INFINITY);
            let mut enough = None;
            for ebn0 in 4..=30 {
                let mut iq = clean.clone();
                signal.add_noise(&mut iq, ebn0.into(), ebn0 as u64);
                let runs = match name {
                    "pagerd, IQ" => vec![child_seconds(|| ours(LISTEN_IQ, &iq))],
                    "pagerd, IQ, --all" => {
                        vec![child_seconds(|| ours(&format!("{LISTEN_IQ} --all"), &iq))]
                    }
                    _ => Vec::from(CUTOFFS_HZ.map(|cutoff| {
                        let sound = audio(&iq, cutoff);
                        child_seconds(|| match name {
                            "multimon-ng" => multimon(&sound),
                            _ => ours(LISTEN_AUDIO, &sound),
                        })
                    })),
                };
                let tallies = runs
                    .iter()
                    .map(|(time, output)| (tally(&pages, output), time));
                let ((right, own_wrong), &time) = tallies.max_by_key(|it| it.0.0).unwrap();
                wrong += own_wrong;
                if right > 0 {
                    points.push(format!("{ebn0}:{}", 100 * right / PAGES));
                }
                if 10 * right >= 9 * PAGES {
                    least_time = least_time.min(time);
                    if ebn0 > *enough.get_or_insert(ebn0) {
                        break;
                    }
                }
            }
            table.row([
                mode.name.into(),
                name.into(),
                enough.map_or("never".into(), |ebn0| ebn0.to_string()),
                wrong.to_string(),
                format!("{:.0}", seconds / least_time.max(CLOCK_TICK)),
                points.join(" "),
            ]);
        }
    }
    println!("FLEX: {PAGES} pages of 40 characters at each level\n{table}\n");
}
