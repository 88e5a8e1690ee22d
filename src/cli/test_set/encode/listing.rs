//! The codewords of each packet, annotated by batch and frame.

use crate::{
    air::{
        flex::Frame,
        page::AnyPage,
        pocsag::{Baud, Codeword},
    },
    cli::output,
    engine::schedule::Packet,
    support::text::printable,
};

pub(super) fn print(packets: &[Packet], pages: &[AnyPage], usual: Baud) -> anyhow::Result<()> {
    for (number, packet) in (1..).zip(packets) {
        let preamble = packet
            .codewords
            .iter()
            .take_while(|&&word| word != Codeword::SYNC)
            .count();
        let speed = (packet.baud != usual).then(|| format!(", at {} baud", packet.baud));
        let speed = speed.unwrap_or_default();
        output::line(format_args!(
            "packet {number}: preamble of {} bits{speed}",
            preamble as u32 * Codeword::BITS
        ))?;
        let mut addresses = packet.pages.iter().peekable();
        let (mut batch, mut slot) = (0, 0);
        for (position, &word) in packet.codewords.iter().enumerate().skip(preamble) {
            if word == Codeword::SYNC {
                (batch, slot) = (batch + 1, 0);
                output::line(format_args!("  batch {batch:<3}          {word}  sync"))?;
                continue;
            }
            let role = match addresses.next_if(|&&(_, address)| address == position) {
                Some(&(index, _)) => address_of(&pages[index]),
                None if word == Codeword::IDLE => "idle".into(),
                None => "message".into(),
            };
            output::line(format_args!(
                "  batch {batch:<3} frame {}  {word}  {role}",
                slot / 2
            ))?;
            slot += 1;
        }
    }
    Ok(())
}

fn address_of(page: &AnyPage) -> String {
    let AnyPage {
        address,
        function,
        priority,
        content,
    } = page;
    let address = format!(
        "address {address}, function {function}, {priority}, {}",
        content.kind()
    );
    match content.text() {
        "" => address,
        text => format!("{address}: {}", printable(text)),
    }
}

/// The words of each phase of a FLEX frame up to its idle ones, after the capcodes that it addresses.
pub(super) fn print_frame(frame: &Frame) -> anyhow::Result<()> {
    let (cycle, number, information) = (
        frame.index.cycle(),
        frame.index.number(),
        frame.information(),
    );
    output::line(format_args!(
        "cycle {cycle}, frame {number}: {}, information word {information}",
        frame.mode
    ))?;
    for (phase, contents) in frame.mode.phases().iter().zip(&frame.phases) {
        for entry in &contents.entries {
            let (capcode, kind, part) =
                (entry.capcode, entry.message.kind, entry.fragment.index + 1);
            let part =
                (entry.fragment != entry.message.whole()).then(|| format!(", fragment {part}"));
            output::line(format_args!(
                "  phase {phase}: capcode {capcode}, {kind}{}",
                part.unwrap_or_default()
            ))?;
        }
        for (place, word) in contents
            .words(frame.collapse, frame.time)
            .iter()
            .enumerate()
        {
            output::line(format_args!("  phase {phase} word {place:<2}  {word}"))?;
        }
    }
    Ok(())
}
