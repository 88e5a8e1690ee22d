//! What exists only to test the rest. None of it is in the binary.

#[cfg(test)]
mod fault_simulator;
pub mod fuzz;
