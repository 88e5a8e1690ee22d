//! The codewords of each packet, annotated by batch and frame.

use crate::{
    air::{
        page::Page,
        pocsag::{Baud, Codeword},
    },
    cli::output,
    engine::schedule::Packet,
    support::text::printable,
};

pub(super) fn print(packets: &[Packet], pages: &[Page], usual: Baud) -> anyhow::Result<()> {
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

fn address_of(
    Page {
        ric,
        function,
        priority,
        content,
    }: &Page,
) -> String {
    let address = format!(
        "address {ric}, function {function}, {priority}, {}",
        content.kind()
    );
    match content.text() {
        "" => address,
        text => format!("{address}: {}", printable(text)),
    }
}
