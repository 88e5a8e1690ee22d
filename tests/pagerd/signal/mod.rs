//! The transmitted signal, the `[radio]` table, the radio profiles and `doctor`.

pub mod doctor;
mod files;
mod profiles;
