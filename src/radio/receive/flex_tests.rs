//! pagerd's own FLEX signal, through the receivers that the rest of pagerd uses.

use std::{sync::mpsc, time::Duration};

use num_complex::Complex32;

use super::{Monitor, MonitorReport};
use crate::{
    air::{
        dsp::{Fsk, Modulator},
        flex::{self, Capcode, Collapse, Entry, Frame, FrameIndex, Message, Mode, PhaseContents},
        limits::{Expected, Limits, Verdict},
        page::{Address, AnyPage, Charset, Content},
        protocol::{Encoded, Protocol, Speed},
    },
    radio::VIRTUAL_RATE,
};

/// The resynchronising burst, and one frame that the page fills to its end. The carrier ends with it.
fn transmission(mode: Mode, capcode: Capcode, content: &Content, invert: bool) -> Vec<Complex32> {
    let message = Message::new(content.kind(), content.symbols());
    let mut phases = vec![PhaseContents::default(); mode.phases().len()];
    phases[0].entries.push(Entry {
        capcode,
        fragment: message.whole(),
        message: message.into(),
        number: 0,
        has_priority: false,
    });
    let frame = Frame {
        index: FrameIndex(0),
        mode,
        collapse: Collapse::default(),
        time: None,
        phases,
    };
    let mut fsk = Fsk::new(VIRTUAL_RATE.into(), mode.symbol_rate());
    (fsk.deviation_hz, fsk.invert) = (4_800.0, invert);
    let mut modulator = Modulator::new(fsk).unwrap();
    modulator.push_levels(
        flex::resync_burst(mode, 1)
            .into_iter()
            .chain(frame.symbols()),
    );
    modulator.push_silence(Duration::ZERO);
    let mut samples = vec![Complex32::ZERO; 4 * VIRTUAL_RATE as usize];
    let count = modulator.read(&mut samples);
    samples.truncate(count);
    samples
}

#[test]
fn a_monitor_gives_the_page_that_was_sent_as_soon_as_its_frame_ends() {
    let capcode = Capcode::new(4_297_068_542).unwrap();
    let (content, _) = Content::alpha(&"Ward 7. ".repeat(31), &Charset::ascii()).unwrap();
    let page = AnyPage::new(Address::Capcode(capcode), content);
    let (sender, pages) = mpsc::channel();
    let report = move |report| match report {
        MonitorReport::Page(heard) => sender.send(heard).unwrap(),
        MonitorReport::Listened(_) => {}
    };
    let (_monitor, mut tap) = Monitor::on_tap(&Protocol::Flex.speeds(), report).unwrap();
    for (mode, invert) in Mode::ALL.into_iter().zip([false, true, false, false]) {
        tap(&transmission(mode, capcode, &page.content, invert));
        let heard = pages.recv_timeout(Duration::from_secs(60)).unwrap();
        assert!(!heard.page.is_damaged(), "{heard:?}");
        assert_eq!(heard.page.address(), Some(page.address));
        assert_eq!(heard.page.encoded(), Some(Encoded::of(&page)));
        let expected = Expected {
            frequency_hz: None,
            baud: Some(Speed::Flex(mode)),
            deviation_hz: Protocol::Flex.usual_deviation_hz(),
            invert: false,
        };
        let limits = Limits {
            frequency_hz: Some(100.0),
            deviation_percent: 2.0,
            baud_ppm: 50.0,
        };
        let checks = limits.judge(&heard.measured(), &expected).checks;
        let polarity = if invert { Verdict::Fail } else { Verdict::Pass };
        let verdicts = Vec::from_iter(checks.iter().map(|check| check.verdict));
        assert_eq!(
            verdicts,
            [Verdict::Pass, Verdict::Pass, Verdict::Pass, polarity],
            "{checks:?}"
        );
    }
}
