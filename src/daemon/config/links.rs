//! Checks across the tables of serial ports, ESPA, mail and the broker.

use anyhow::{anyhow, bail, ensure};

use super::Config;
use crate::daemon::{
    directory::Directory,
    protocols::{links::Supervision, mqtt, transport::server::is_word},
};

const MAX_SERIAL_PORTS: usize = 64;
/// The names of other links and of built-in senders.
const KEPT_NAMES: [&str; 5] = ["dapnet", "espa", "mqtt", "pagerd", "smtp"];

impl Config {
    /// Each link's table, the sender that it names, and the one that it has otherwise.
    fn link_senders(&self) -> impl Iterator<Item = (String, Option<&str>, &str)> {
        let serial = (self.serial.iter())
            .map(|(name, port)| (format!("serial.{name}"), port.sender.as_deref(), &**name));
        let broker =
            (self.mqtt.iter()).map(|mqtt| ("mqtt".into(), mqtt.sender.as_deref(), mqtt::NAME));
        serial.chain(broker)
    }

    pub(super) fn linked_senders(&self) -> Vec<&str> {
        let senders = self.link_senders();
        senders
            .map(|(_, named, usual)| named.unwrap_or(usual))
            .collect()
    }

    fn supervisions(&self) -> impl Iterator<Item = (String, Supervision)> {
        let serial =
            (self.serial.iter()).map(|(name, port)| (format!("serial.{name}"), port.supervision()));
        let broker = (self.mqtt.iter()).map(|mqtt| ("mqtt".into(), mqtt.supervision()));
        let espa = (self.espa.iter()).map(|espa| ("espa".into(), espa.supervision()));
        serial.chain(broker).chain(espa)
    }

    pub(super) fn check_links(&self) -> anyhow::Result<()> {
        ensure!(
            self.serial.len() <= MAX_SERIAL_PORTS,
            "there are {} serial ports, and the limit is {MAX_SERIAL_PORTS}",
            self.serial.len()
        );
        for (name, port) in &self.serial {
            ensure!(
                is_word(name, 32, "-_") && !KEPT_NAMES.contains(&&**name),
                "the serial port's name {name:?} must be 1 to 32 letters, digits, - and _, and none of {}",
                KEPT_NAMES.join(", ")
            );
            port.check()
                .map_err(|error| anyhow!("serial.{name}.{error}"))?;
            if let Some((other, _)) = (self.serial.iter())
                .find(|(other, its)| *other != name && its.device == port.device)
            {
                bail!("serial.{name} and serial.{other} have the same device");
            }
        }
        for (table, checked, has_port) in [
            (
                "espa",
                self.espa.as_ref().map(|espa| espa.check()),
                self.listen.espa.is_some(),
            ),
            (
                "smtp",
                self.smtp.as_ref().map(|smtp| smtp.check()),
                self.listen.smtp.is_some(),
            ),
            ("mqtt", self.mqtt.as_ref().map(|mqtt| mqtt.check()), true),
        ] {
            ensure!(
                has_port || checked.is_none(),
                "[{table}] is for the port listen.{table}, which is not set"
            );
            checked
                .transpose()
                .map_err(|error| anyhow!("{table}.{error}"))?;
        }
        for (table, Supervision { silence, alert }) in self.supervisions() {
            ensure!(
                silence.is_some() || alert.is_none(),
                "{table}.alert needs silence_seconds, after which the link counts as dead"
            );
        }
        for (table, named, _) in self.link_senders() {
            if let Some(name) = named.filter(|&name| !self.senders.contains_key(name)) {
                bail!("{table}.sender is {name:?}, but there is no such table in [senders]");
            }
        }
        Ok(())
    }

    /// Finds a link's bad address at start-up, and not when the fire alarm goes.
    pub(crate) fn check_link_addresses(&self, directory: &Directory) -> anyhow::Result<()> {
        let presets =
            (self.serial.iter()).map(|(name, port)| (format!("serial.{name}.to"), port.to.clone()));
        let alerts =
            (self.supervisions()).map(|(table, watch)| (format!("{table}.alert"), watch.alert));
        let scheduled = (self.scheduled_pages.iter().enumerate())
            .map(|(index, it)| (format!("scheduled_pages[{index}].to"), Some(it.to.clone())));
        for (key, address) in presets.chain(alerts).chain(scheduled) {
            if let Some(Err(unknown)) = address.map(|address| directory.check(&address)) {
                bail!("{key}: {unknown}");
            }
        }
        Ok(())
    }
}
