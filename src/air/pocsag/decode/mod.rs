//! Soft bits to pages, and the judgement of which pages to trust.

mod assemble;
mod batch;
mod correct;
mod count;
mod framing;
mod received;

pub(crate) use batch::Decoder;
pub(crate) use count::WordCount;
pub(crate) use framing::Framing;
pub(crate) use received::Received;

/// A word's bits in the order sent. Positive is a 1, and the size is the confidence.
type SoftWord = [f32; 32];

/// Gives the logarithms of the likelihoods that these words were sent, from any common origin. It
/// knows more than the soft bits do, since it weighs each word as a whole.
pub(crate) type Likelihoods<'a> = &'a dyn Fn(&[u32]) -> Vec<f32>;

#[cfg(test)]
mod tests;
