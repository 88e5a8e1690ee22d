//! What a device's arguments say about it.

/// Which driver a device uses, among those whose habits are known. Lime's own driver key names its
/// USB chip, so the arguments are the only sure guide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    HackRf,
    Lime,
    /// A LimeSDR under LimeSuiteNG.
    LimeNg,
    Pluto,
    Other,
}

impl Family {
    pub(crate) fn of(arguments: &str) -> Self {
        match driver(arguments) {
            Some("hackrf") => Self::HackRf,
            Some("lime") => Self::Lime,
            Some("limesuiteng") => Self::LimeNg,
            Some("plutosdr") => Self::Pluto,
            _ => Self::Other,
        }
    }

    /// Whether it is a LimeSDR, under either of its drivers.
    #[cfg(feature = "soapysdr")]
    pub(super) fn is_lime(self) -> bool {
        matches!(self, Self::Lime | Self::LimeNg)
    }

    pub(super) fn default_rate(self) -> u32 {
        match self {
            Self::HackRf => 8_000_000,
            Self::Lime | Self::LimeNg => 2_304_000,
            Self::Pluto | Self::Other => 2_000_000,
        }
    }
}

pub(crate) fn driver(arguments: &str) -> Option<&str> {
    let pairs = arguments.split(',').filter_map(|pair| pair.split_once('='));
    let mut drivers = pairs.filter(|(key, _)| key.trim() == "driver");
    let (_, name) = drivers.next_back()?;
    Some(name.trim()).filter(|name| !name.is_empty())
}

/// Without a driver SoapySDR would take any device that it finds, even one on the network.
/// The error reads on from the name of the key or flag.
pub(crate) fn check_arguments(arguments: &str) -> Result<(), String> {
    if driver(arguments).is_none() || arguments.contains(char::is_control) {
        return Err(format!(
            "must name a SoapySDR driver, as in \"driver=hackrf\" or \"driver=rtlsdr,serial=1\", not {arguments:?}"
        ));
    }
    Ok(())
}
