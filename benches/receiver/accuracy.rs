//! How right the figures of a signal are.

use crate::{
    LISTEN_IQ, SIGNAL,
    air::{self, Signal},
    listen_at,
    support::report::Table,
};

/// The largest error of each figure, at the last page of transmissions that are off in every way.
pub fn accuracy() {
    const RUNS: u64 = 20;
    const EBN0: f64 = 12.0;
    let mut table = Table::new([
        "Baud",
        "Deviation",
        "Seconds",
        "Frequency (Hz)",
        "Deviation (%)",
        "Baud (ppm)",
        "Level (dB)",
        "Eb/N0 (dB)",
    ]);
    for (baud, deviation) in [
        (512, 4500.0),
        (1200, 4500.0),
        (2400, 4500.0),
        (2400, 2500.0),
    ] {
        let (mut worst, mut seconds) = ([0.0f64; 5], 0.0);
        for run in 0..RUNS {
            let off = 2.0 * run as f64 / (RUNS - 1) as f64 - 1.0;
            let signal = Signal {
                baud: f64::from(baud) * (1.0 + 0.01 * off.powi(3)),
                deviation: deviation * (1.0 - 0.2 * off),
                offset: 2_000.0 * off,
                ..SIGNAL
            };
            // Short pages, as many as fit in 3 s.
            let pages: Vec<_> = (0..200)
                .map(|index| air::alpha(800 + 2 * index, &format!("Run {run}")))
                .collect();
            let mut all = (1..pages.len())
                .map(|count| air::transmission(&pages[..count]))
                .rev();
            let words = all
                .find(|words| words.len() * 32 <= 3 * baud as usize + 128)
                .unwrap();
            seconds = (words.len() * 32) as f64 / f64::from(baud);
            let mut iq = [signal.silence(0.1), signal.iq(&words)].concat();
            signal.add_noise(&mut iq, EBN0, run);
            let output = listen_at(baud, &format!("{LISTEN_IQ} --json"), &iq);
            let last: serde_json::Value =
                serde_json::from_str(output.lines().last().unwrap()).unwrap();
            let figure = |name: &str| last[name].as_f64().unwrap();
            let errors = [
                figure("frequency_error_hz") - signal.offset,
                100.0 * (figure("deviation_hz") / signal.deviation - 1.0),
                figure("baud_error_ppm") - 1e6 * (signal.baud / f64::from(baud) - 1.0),
                figure("level_db"),
                figure("ebn0_db") - EBN0,
            ];
            worst = std::array::from_fn(|index| worst[index].max(errors[index].abs()));
        }
        let setting = [
            baud.to_string(),
            deviation.to_string(),
            format!("{seconds:.1}"),
        ];
        table.row(
            setting
                .into_iter()
                .chain(worst.map(|error| format!("{error:.1}"))),
        );
    }
    println!("The largest errors in {RUNS} transmissions at Eb/N0 {EBN0} dB\n{table}\n");
}
