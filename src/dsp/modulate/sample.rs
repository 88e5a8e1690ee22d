//! The inner loop: turn a stored waveform to the carrier's phase, and round it to a sample type.

use multiversion::multiversion;
use num_complex::{Complex, Complex32};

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

    fn quantise(re: f32, im: f32) -> Self;
}

impl Sample for Complex<i8> {}
impl Quantise for Complex<i8> {
    const FULL_SCALE: f32 = i8::MAX as f32;

    #[inline(always)]
    fn quantise(re: f32, im: f32) -> Self {
        // One 16-bit store vectorises better than two 8-bit ones.
        let pair = (re + ROUNDER).to_bits() & 0xFF | (im + ROUNDER).to_bits() << 8;
        bytemuck::cast((pair as u16).to_le())
    }
}

impl Sample for Complex<i16> {}
impl Quantise for Complex<i16> {
    const FULL_SCALE: f32 = i16::MAX as f32;

    #[inline(always)]
    fn quantise(re: f32, im: f32) -> Self {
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
    fn quantise(re: f32, im: f32) -> Self {
        Self::new(re, im)
    }
}

/// NEON needs no entry: every 64-bit ARM build has it.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn rotate<S: Sample>(re: &[f32], im: &[f32], by: Complex32, out: &mut [S]) {
    for ((out, re), im) in out.iter_mut().zip(re).zip(im) {
        *out = S::quantise(re * by.re - im * by.im, re * by.im + im * by.re);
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
