//! The FLEX decoder, behind error correction that always succeeds.

use crate::air::{
    dsp::Level,
    flex::{
        Collapse, Frame, FrameIndex, Mode, PHASE_WORDS, PhaseContents, Word,
        decode::{Assembler, HeardFrame},
    },
    page::Charset,
};

/// Every four bytes give a word's data, and every 88 words a frame at 1600/2.
pub(super) fn frames(bytes: &[u8]) {
    let soft = |bit: bool| if bit { 30.0 } else { -30.0 };
    let word = |bytes: &[u8; 4]| Word::new(u32::from_le_bytes(*bytes)).protected();
    let words: Vec<_> = bytes.as_chunks().0.iter().map(word).collect();
    let mut assembler = Assembler::new();
    for (words, index) in words.chunks(PHASE_WORDS as usize).zip(0..) {
        let empty = Frame {
            index: FrameIndex(index),
            mode: Mode::Two1600,
            collapse: Collapse::default(),
            time: None,
            phases: vec![PhaseContents::default()],
        };
        let start: Vec<_> = (empty.symbols().into_iter())
            .map(|it| soft(it == Level::High))
            .collect();
        let mut frame = HeardFrame::new(&start[..112]).expect("the sync is clean");
        frame.push(&start[112..144]);
        frame.push(&start[144..184]);
        for block in words.chunks(8) {
            let bit = |n: usize| block.get(n % 8).is_some_and(|it| it >> (n / 8) & 1 == 1);
            frame.push(&Vec::from_iter((0..256).map(bit).map(soft)));
        }
        assembler.push(&frame, index as f64, |_| ());
    }
    assembler.expire(f64::INFINITY);
    assert!(assembler.ended.len() <= 8 * words.len(), "too many pages");
    for (page, ()) in assembler.ended {
        assert!(page.text(&Charset::ascii()).chars().count() <= page.message.symbols.len());
    }
}
