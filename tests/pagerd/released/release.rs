//! The files that were recorded from one release.

use std::{
    fmt, fs,
    net::SocketAddr,
    path::{Path, PathBuf},
};

use crate::support::fixture;

/// The oldest comes first.
const VERSIONS: [&str; 2] = ["0.1.0", "0.2.0"];

#[derive(Clone, Copy)]
pub struct Release(&'static str);

impl Release {
    pub fn all() -> impl Iterator<Item = Self> {
        VERSIONS.into_iter().map(Self)
    }

    /// The release `version`, and all later ones.
    pub fn since(version: &str) -> impl Iterator<Item = Self> {
        let first = VERSIONS.iter().position(|&known| known == version);
        Self::all().skip(first.expect("a version that was released"))
    }

    pub fn folder(self) -> PathBuf {
        fixture("released").join(self.0)
    }

    pub fn read(self, name: &str) -> String {
        let text = fs::read_to_string(self.folder().join(name));
        text.unwrap_or_else(|error| panic!("{self}/{name}: {error}"))
    }

    /// The configuration `name`, with `peer` as every server that it connects to.
    pub fn config(self, name: &str, peer: SocketAddr) -> String {
        let (config, peer) = (self.read(name), peer.to_string());
        config.replace("MASTER", &peer).replace("PEER", &peer)
    }

    pub fn config_names(self) -> impl Iterator<Item = String> {
        self.file_names().filter(|name| name.ends_with(".toml"))
    }

    pub fn copy_to(self, folder: &Path) {
        for name in self.file_names() {
            fs::copy(self.folder().join(&name), folder.join(name)).unwrap();
        }
    }

    fn file_names(self) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(self.folder()).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap())
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}
