//! The installed systemd unit, which says how the service runs.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// The folders of units, in systemd's order of precedence.
const FOLDERS: [&str; 3] = [
    "/etc/systemd/system",
    "/usr/lib/systemd/system",
    "/lib/systemd/system",
];

/// The assignments under `[Service]`, in the order in which they take effect.
#[derive(Debug)]
pub(super) struct Unit(Vec<(String, String)>);

impl Unit {
    /// `pagerd.service`, with what `systemctl edit` has added to it.
    pub(super) fn installed() -> Option<Self> {
        let read = |folder| fs::read_to_string(Path::new(folder).join("pagerd.service")).ok();
        let unit = FOLDERS.into_iter().find_map(read)?;
        let folder = fs::read_dir(Path::new(FOLDERS[0]).join("pagerd.service.d"));
        let mut drop_ins: Vec<_> = (folder.into_iter().flatten().flatten())
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|ending| ending == "conf"))
            .collect();
        drop_ins.sort();
        let mut files = vec![unit];
        files.extend(drop_ins.iter().flat_map(fs::read_to_string));
        Some(Self::parse(&files.join("\n")))
    }

    fn parse(text: &str) -> Self {
        let (mut assignments, mut in_service) = (Vec::new(), false);
        for line in text.replace("\\\n", " ").lines().map(str::trim) {
            if line.starts_with('[') {
                in_service = line == "[Service]";
            } else if in_service
                && !line.starts_with(['#', ';'])
                && let Some((key, value)) = line.split_once('=')
            {
                assignments.push((key.trim().into(), value.trim().into()));
            }
        }
        Self(assignments)
    }

    pub(super) fn assignments(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (&key[..], &value[..]))
    }

    /// A setting that has one value, the last that was given.
    pub(super) fn value(&self, name: &str) -> Option<&str> {
        let (_, value) = self.assignments().filter(|(key, _)| *key == name).last()?;
        Some(value).filter(|value| !value.is_empty())
    }

    /// A setting whose assignments add up, until an empty one clears it.
    pub(super) fn list(&self, name: &str) -> Vec<String> {
        let mut words = Vec::new();
        for (_, value) in self.assignments().filter(|(key, _)| *key == name) {
            if value.is_empty() {
                words.clear();
            }
            // systemd too ignores an assignment whose quotes do not close.
            words.extend(shlex::split(value).unwrap_or_default());
        }
        words
    }

    pub(super) fn folder(&self) -> &Path {
        Path::new(self.value("WorkingDirectory").unwrap_or("/"))
    }

    /// The file that the service gives to `serve`.
    pub(super) fn config(&self) -> Option<PathBuf> {
        let words = self.value("ExecStart")?.split([' ', '\t', '=']);
        let mut words = words.filter(|word| !word.is_empty());
        words.find(|word| ["--config", "-c"].contains(word))?;
        Some(self.folder().join(words.next()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drop_in_replaces_values_and_extends_or_clears_lists() {
        let packaged = include_str!("../../../../packaging/debian/pagerd.service");
        let edited = |lines| Unit::parse(&format!("{packaged}\n[Service]\n{lines}"));
        let unit = edited("SupplementaryGroups=gpio \\\n spi\n#User=root");
        assert_eq!(unit.value("User"), Some("pagerd"));
        assert_eq!(unit.value("WantedBy"), None);
        assert_eq!(unit.config(), Some("/etc/pagerd/pagerd.toml".into()));
        assert_eq!(
            unit.list("SupplementaryGroups"),
            ["plugdev", "dialout", "audio", "gpio", "spi"]
        );

        let unit = edited("Environment=\nEnvironment=\"A=b c\" D=e");
        assert_eq!(unit.list("Environment"), ["A=b c", "D=e"]);

        let unit =
            edited("SupplementaryGroups=\nExecStart=\nExecStart=pagerd serve --config=a.toml");
        assert!(unit.list("SupplementaryGroups").is_empty());
        assert_eq!(unit.config(), Some("/var/lib/pagerd/a.toml".into()));
    }
}
