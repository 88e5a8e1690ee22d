//! The inner loop: turn a stored waveform to the carrier's phase, and round it to a sample type.

use multiversion::multiversion;
use num_complex::{Complex, Complex32};

use super::dither::Dither;

/// The carrier's share of full scale. The rest is room for a radio's interpolation filters.
pub(super) const AMPLITUDE: f32 = 0.9;

/// Adding 1.5 × 2²³ leaves a small float's nearest integer in its low bits. Unlike a cast, which
/// saturates, this becomes one vector instruction on every processor.
const ROUNDER: f32 = 12_582_912.0;

/// An IQ sample: `Complex<i8>`, `Complex<i16>` or `Complex<f32>`.
pub trait Sample: Quantise {}

/// Not exported, which seals [`Sample`].
pub trait Quantise: bytemuck::Pod + Send {
    const FULL_SCALE: f32;

    /// Only 8 bits need `dither`.
    fn quantise(re: f32, im: f32, dither: u32) -> Self;
}

impl Sample for Complex<i8> {}
impl Quantise for Complex<i8> {
    const FULL_SCALE: f32 = i8::MAX as f32;

    #[inline(always)]
    fn quantise(re: f32, im: f32, dither: u32) -> Self {
        // Each half of the word holds a number of 256ths. A carry between them is too small to matter.
        let [re, im] = [re, im].map(|value| (value + ROUNDER / 256.0).to_bits());
        let both = (re & 0xFFFF | im << 16).wrapping_add(dither);
        // One 16-bit store vectorises better than two 8-bit ones.
        let pair = both >> 8 & 0xFF | both >> 16 & 0xFF00;
        bytemuck::cast((pair as u16).to_le())
    }
}

impl Sample for Complex<i16> {}
impl Quantise for Complex<i16> {
    const FULL_SCALE: f32 = i16::MAX as f32;

    #[inline(always)]
    fn quantise(re: f32, im: f32, _: u32) -> Self {
        Self::new(
            (re + ROUNDER).to_bits() as i16,
            (im + ROUNDER).to_bits() as i16,
        )
    }
}

impl Sample for Complex32 {}
impl Quantise for Complex32 {
    const FULL_SCALE: f32 = 1.0;

    #[inline(always)]
    fn quantise(re: f32, im: f32, _: u32) -> Self {
        Self::new(re, im)
    }
}

pub(super) fn rotate<S: Sample>(
    re: &[f32],
    im: &[f32],
    by: Complex32,
    dither: &mut Dither,
    out: &mut [S],
) {
    let mut done = 0;
    while done < out.len() {
        let noise = dither.next(out.len() - done);
        rotate_with(&re[done..], &im[done..], by, noise, &mut out[done..]);
        done += noise.len();
    }
}

/// NEON needs no entry: every 64-bit ARM build has it.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn rotate_with<S: Sample>(re: &[f32], im: &[f32], by: Complex32, noise: &[u32], out: &mut [S]) {
    for (((out, re), im), &noise) in out.iter_mut().zip(re).zip(im).zip(noise) {
        *out = S::quantise(re * by.re - im * by.im, re * by.im + im * by.re, noise);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn add_rotated(
    re: &[f32],
    im: &[f32],
    by: Complex32,
    sum_re: &mut [f32],
    sum_im: &mut [f32],
) {
    for ((sum_re, sum_im), (re, im)) in sum_re.iter_mut().zip(sum_im).zip(re.iter().zip(im)) {
        *sum_re += re * by.re - im * by.im;
        *sum_im += re * by.im + im * by.re;
    }
}
