//! Soft bits to pages, and the judgement of which pages to trust.

mod assemble;
mod batch;
mod correct;
mod count;
mod received;

pub(crate) use batch::Decoder;
pub(crate) use count::WordCount;
pub(crate) use received::Received;

/// A word's bits in the order sent. Positive is a 1, and the size is the confidence.
type SoftWord = [f32; 32];

#[cfg(test)]
mod tests;
