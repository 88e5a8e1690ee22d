//! Attempts to make pagerd lose a page. `make test` runs their short forms and `make soak` the long ones.
//! Only the long ones hold targets for memory and speed.

mod crowds;
mod disk;
mod endurance;
mod kills;

use serde_json::Value;

fn size<T>(short: T, long: T) -> T {
    let is_soak = std::env::var_os("PAGERD_SOAK").is_some();
    if is_soak { long } else { short }
}

fn sum(counters: &Value, names: &[&str]) -> u64 {
    names
        .iter()
        .map(|name| {
            counters[name]
                .as_u64()
                .unwrap_or_else(|| panic!("no {name} in {counters}"))
        })
        .sum()
}
