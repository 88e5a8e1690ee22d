//! A checksum by which two machines can compare what they have loaded.

use crc::{CRC_32_ISCSI, Crc};
use serde::Serialize;

/// The order of the items does not count.
pub(crate) fn checksum_of_set(items: impl IntoIterator<Item = impl Serialize>) -> u32 {
    static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
    let each = items
        .into_iter()
        .map(|item| CRC.checksum(&serde_json::to_vec(&item).unwrap_or_default()));
    each.fold(0, u32::wrapping_add)
}
