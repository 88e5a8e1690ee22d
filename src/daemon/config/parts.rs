//! Single tables of the file, for what must work even if a key elsewhere in it is wrong.

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, de::DeserializeOwned};

use super::{Config, Licence, decode, listen::ListenTable, read_bytes, tls::TlsTable};
use crate::radio::ptt::Method;

/// Where a running station listens.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Ports {
    pub(crate) listen: ListenTable,
    pub(crate) tls: Option<TlsTable>,
}

fn read<T: DeserializeOwned + Default>(path: &Path) -> anyhow::Result<T> {
    let source = decode(path, &read_bytes(path)?, drop)?;
    // A full load says what is wrong, and quotes no secret.
    toml::from_str(&source).or_else(|_| Config::load(Some(path), drop).map(|_| T::default()))
}

impl Config {
    /// So that an operator can always reach a running station, and inhibit it.
    pub(crate) fn ports_in(path: Option<&Path>) -> anyhow::Result<Ports> {
        path.map_or_else(|| Ok(Ports::default()), read)
    }

    /// So that no rig stays keyed.
    pub(crate) fn ptts_in(path: &Path) -> anyhow::Result<Vec<Method>> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Tables {
            radio: Option<Radio>,
            channels: BTreeMap<String, Tables>,
        }
        #[derive(Deserialize)]
        struct Radio {
            ptt: Option<Method>,
        }
        let Tables { radio, channels } = read(path)?;
        let radios = channels.into_values().map(|it| it.radio).chain([radio]);
        Ok(radios.filter_map(|radio| radio?.ptt).collect())
    }

    /// Holds this older configuration to the licence in the file, if that can be read.
    pub(crate) fn follow_licence_in(&mut self, path: &Path) -> anyhow::Result<()> {
        #[derive(Default, Deserialize)]
        struct Tables {
            licence: Option<Licence>,
        }
        let Tables { licence } = read(path).unwrap_or_default();
        if let Some(licence) = licence.filter(|licence| licence.check().is_ok()) {
            self.licence = Some(licence);
        }
        self.channels().map(drop)
    }
}
