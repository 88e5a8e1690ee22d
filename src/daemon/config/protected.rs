//! Frequencies on which a stray transmission endangers life, anywhere in the world.
//!
//! They are from the ITU's Radio Regulations, Article 5 and Appendix 15.

use super::Config;

/// The edges of each band in kHz, and its use. The first that fits is named.
const BANDS: [(f64, f64, &str); 16] = [
    (2_173.5, 2_190.5, "maritime distress calls"),
    (74_800.0, 75_200.0, "aircraft marker beacons"),
    (108_000.0, 117_975.0, "aircraft navigation"),
    (121_450.0, 121_550.0, "aircraft distress calls"),
    (117_975.0, 137_000.0, "air traffic control"),
    (156_487.5, 156_562.5, "maritime distress calls"),
    (156_762.5, 156_837.5, "maritime distress calls"),
    (161_962.5, 161_987.5, "ships' identification (AIS)"),
    (162_012.5, 162_037.5, "ships' identification (AIS)"),
    (242_950.0, 243_050.0, "aircraft distress calls"),
    (328_600.0, 335_400.0, "aircraft landing systems"),
    (406_000.0, 406_100.0, "distress beacons"),
    (960_000.0, 1_240_000.0, "aircraft and satellite navigation"),
    (1_544_000.0, 1_545_000.0, "distress calls by satellite"),
    (
        1_559_000.0,
        1_610_000.0,
        "satellite navigation, such as GPS",
    ),
    (4_200_000.0, 4_400_000.0, "aircraft altimeters"),
];

impl Config {
    /// Names each channel whose signal reaches into such a band.
    pub(crate) fn protected_frequency_warning(&self) -> Option<String> {
        let warnings = self.tables().filter_map(|(_, channel)| {
            let hertz = channel.frequency_hz? as f64;
            let reach = channel.deviation_hz() + f64::from(channel.speed().symbol_rate()) / 2.0;
            let (.., purpose) = (BANDS.iter())
                .find(|(low, high, _)| hertz + reach > low * 1e3 && hertz - reach < high * 1e3)?;
            Some(format!("{} MHz is kept for {purpose}", hertz / 1e6))
        });
        let all = warnings.reduce(|all, next| format!("{all}; {next}"))?;
        Some(format!(
            "{all}: do not transmit there, and check frequency_hz"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warning(hertz: u64) -> Option<String> {
        let config = Config::parse(&format!("[channel]\nfrequency_hz = {hertz}")).unwrap();
        config.protected_frequency_warning()
    }

    #[test]
    fn distress_and_navigation_frequencies_are_named_and_paging_ones_are_not() {
        for (hertz, purpose) in [
            (121_500_000, "121.5 MHz is kept for aircraft distress"),
            (156_800_000, "maritime distress"),
            (406_050_000, "distress beacons"),
            (405_999_000, "distress beacons"),
            (1_575_420_000, "GPS"),
        ] {
            assert!(warning(hertz).unwrap().contains(purpose), "{hertz}");
        }
        for hertz in [
            26_855_000,
            137_975_000,
            153_350_000,
            169_650_000,
            439_987_500,
            929_612_500,
        ] {
            assert_eq!(warning(hertz), None);
        }
    }
}
