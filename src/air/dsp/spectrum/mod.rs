//! A spectrum analyser, and the emission masks to hold its trace against.

mod analyser;
mod mask;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use analyser::Analyser;
pub(crate) use mask::Mask;
pub(crate) use trace::Trace;
