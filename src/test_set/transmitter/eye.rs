//! The eye diagram: a discriminator's output, cut into pieces that are laid over each other.

use std::{collections::VecDeque, f64::consts::TAU};

use num_complex::Complex32;

use crate::{
    air::{
        dsp::demodulate::{ChannelFilter, RATE},
        measured::Measured,
        pocsag::Codeword,
    },
    radio::source::{Layout, Stream},
};

/// Samples before and after the bits, for the filter to settle and the first trace to begin.
const MARGIN_SECONDS: f64 = 0.01;
/// The output is averaged over this share of a bit, which hides some noise and no edge.
const SMOOTHING_BITS: f64 = 0.125;

/// The traces of so many `words` from sample `start` on. Each runs from half a bit before a bit to
/// half a bit after it. `None` if the `samples` no longer hold them.
pub(super) fn traces(
    stream: Stream,
    samples: &VecDeque<Complex32>,
    start: f64,
    measured: &Measured,
    words: usize,
) -> Option<Vec<Vec<(f64, f64)>>> {
    let error = f64::from(measured.baud_error_ppm.unwrap_or(0)) * 1e-6;
    let baud = f64::from(measured.baud) * (1.0 + error);
    let (rate, bits) = (stream.sample_rate, words * Codeword::BITS as usize);
    let first = usize::try_from((start - MARGIN_SECONDS * rate) as i64).ok()?;
    let length = (bits as f64 / baud + 2.0 * MARGIN_SECONDS) * rate;
    let part: Vec<_> = samples
        .iter()
        .skip(first)
        .take(length as usize)
        .copied()
        .collect();
    let mut filter = ChannelFilter::new(rate, stream.offset_hz);
    let channel = filter.process(&part);
    let energy = |side: fn(&Complex32) -> f32| channel.iter().map(|x| side(x).powi(2)).sum::<f32>();
    let is_right = energy(|x| x.im) > energy(|x| x.re);
    let level = |pair: &[Complex32]| match stream.layout {
        Layout::Iq => stream.offset_hz + f64::from((pair[1] * pair[0].conj()).arg()) * RATE / TAU,
        _ if is_right => f64::from(pair[0].im + pair[1].im) / 2.0,
        _ => f64::from(pair[0].re + pair[1].re) / 2.0,
    };
    let levels: Vec<f64> = channel.windows(2).map(level).collect();
    let bit = RATE / baud;
    let span = (SMOOTHING_BITS * bit).round() as usize;
    let mean = |window: &[f64]| window.iter().sum::<f64>() / span as f64;
    let smooth: Vec<f64> = levels.windows(span).map(mean).collect();
    let origin = (start - first as f64) / rate * RATE - span as f64 / 2.0;
    let trace = |index: usize| {
        let edge = origin + index as f64 * bit;
        let places = (edge - bit / 2.0).ceil() as usize..=(edge + 1.5 * bit) as usize;
        let point = |at: usize| Some(((at as f64 - edge) / bit, *smooth.get(at)?));
        places.map(point).collect()
    };
    // The last bit's trace would run on past the transmission's end.
    let mut traces: Vec<Vec<_>> = (0..bits - 1).map_while(trace).collect();
    // In their own order they would spell out the page.
    traces.sort_by(|a, b| a[0].1.total_cmp(&b[0].1));
    Some(traces)
}
