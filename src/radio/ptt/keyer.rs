//! Keeps track of whether the transceiver may be keyed, through lost and reopened devices.

use std::io;

use super::{settings::Method, switch::Switch};
use crate::air::keying::RadioError;

/// Keys and unkeys through a [`Switch`], and reopens the switch after a failure.
pub(super) struct Keyer {
    method: Method,
    switch: Option<Switch>,
    /// True from the attempt to key until an unkey has succeeded.
    may_be_keyed: bool,
}

impl Keyer {
    pub(super) fn new(method: Method) -> Self {
        Self {
            method,
            switch: None,
            may_be_keyed: false,
        }
    }

    pub(super) fn may_be_keyed(&self) -> bool {
        self.may_be_keyed
    }

    pub(super) fn key(&mut self) -> Result<(), RadioError> {
        self.release()?;
        self.may_be_keyed = true;
        let keyed = self.with_switch(|switch| switch.set(true));
        keyed.map_err(|error| self.fault("cannot key", &error))
    }

    /// Fails unless it is still keyed, as far as can be told.
    pub(super) fn check(&mut self) -> Result<(), RadioError> {
        // Opening it anew would unkey, and a switch that cannot tell would then hide that.
        let is_held = self.may_be_keyed && self.switch.is_some();
        match is_held.then(|| self.with_switch(|switch| switch.is_keyed(true))) {
            Some(Ok(Some(true) | None)) => Ok(()),
            Some(Err(error)) => Err(self.fault("lost the PTT", &error)),
            Some(Ok(Some(false))) | None => Err(RadioError::Fault(format!(
                "the PTT ({}) dropped during a transmission: is the rig's time-out shorter than schedule.packet_seconds?",
                self.method
            ))),
        }
    }

    /// Leaves the device open and unkeyed.
    pub(super) fn release(&mut self) -> Result<(), RadioError> {
        let was_open = self.switch.is_some();
        let mut released = self.try_release();
        if released.is_err() && was_open {
            released = self.try_release();
        }
        released.map_err(|error| match self.fault("cannot unkey", &error) {
            fault if self.may_be_keyed => RadioError::StillKeyed(fault.to_string()),
            _ => self.fault("cannot use the PTT", &error),
        })
    }

    fn try_release(&mut self) -> io::Result<()> {
        if self.switch.is_none() {
            // A crash may have left it keyed.
            let mut switch = Switch::open(&self.method)?;
            if let Err(error) = switch.set(false) {
                self.may_be_keyed |= switch
                    .is_keyed(false)
                    .is_ok_and(|keyed| keyed == Some(true));
                return Err(error);
            }
            self.switch = Some(switch);
        } else if self.may_be_keyed
            || self.with_switch(|switch| switch.is_keyed(false))? == Some(true)
        {
            self.may_be_keyed = true;
            self.with_switch(|switch| switch.set(false))?;
        }
        self.may_be_keyed = false;
        Ok(())
    }

    /// A switch that fails is closed, since a late reply would be taken for the next one's.
    fn with_switch<T>(&mut self, act: impl FnOnce(&mut Switch) -> io::Result<T>) -> io::Result<T> {
        let mut switch = self.switch.take().ok_or(io::ErrorKind::NotConnected)?;
        let result = act(&mut switch)?;
        self.switch = Some(switch);
        Ok(result)
    }

    fn fault(&self, what: &str, error: &io::Error) -> RadioError {
        RadioError::Fault(format!("{what} ({}): {error}", self.method))
    }
}
