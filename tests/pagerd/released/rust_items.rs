//! The library's public items in 0.2.0. The tests do not compile if one of these paths is gone.

#![expect(unused_imports, reason = "importing each path is the check")]

use pagerd::{
    UnknownName,
    cli::main,
    dsp::{Complex, Complex32, Fsk, FskError, Modulator, Sample},
    page::{
        Baud, Charset, CharsetError, Content, Function, Kind, Page, PageError, Priority,
        Replacement, Ric, UnknownBaud,
    },
    pocsag::{Baud as _, Codeword, UnknownBaud as _, encode},
    schedule::{PackError, Packer, Packet, Refusal, Settings, SettingsError, pack},
    teletraffic::{
        Cell, Congestion, Erlang, Error, GroupCongestion, Groups, OccupancyBounds, Outcome, Policy,
        Preemption, PurqAc, Run,
    },
};
