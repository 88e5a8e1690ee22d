//! A packet drawn as a grid: a row for each batch, and two codewords for each frame.

use crate::{
    air::{
        page::Priority,
        pocsag::{BATCH_SLOTS, FRAMES},
    },
    lab::capacity::history::PacketGrid,
    support::report::PRIORITY_COLOURS,
};

/// A 30 s packet at 2400 baud fits.
pub(super) const MAX_BATCHES: u32 = 132;
const LEFT: u32 = 70;
const TOP: u32 = 58;
const SLOT_WIDTH: u32 = 40;
const WIDTH: u32 = 720;
const IDLE: &str = "#eef1f4";

pub(super) fn svg(map: &PacketGrid) -> String {
    let batches = map.figures.batches.clamp(1, MAX_BATCHES);
    let row = (600 / batches).clamp(6, 24);
    let height = TOP + batches * row + 8;
    let grid = rectangle(
        LEFT,
        TOP,
        BATCH_SLOTS * SLOT_WIDTH,
        batches * row,
        IDLE,
        1.0,
    );
    let mut parts = vec![rectangle(0, 0, WIDTH, height, "#fff", 1.0), legend(), grid];
    for (slots, priority) in &map.pages {
        for slot in slots.start..slots.end.min(batches * BATCH_SLOTS) {
            let (x, y) = (
                LEFT + slot % BATCH_SLOTS * SLOT_WIDTH,
                TOP + slot / BATCH_SLOTS * row,
            );
            let opacity = if slot == slots.start { 1.0 } else { 0.4 };
            parts.push(rectangle(
                x,
                y,
                SLOT_WIDTH,
                row,
                PRIORITY_COLOURS[priority.index()],
                opacity,
            ));
        }
    }
    for frame in 0..FRAMES as u32 {
        let x = LEFT + 2 * frame * SLOT_WIDTH;
        parts.push(text(
            x + SLOT_WIDTH,
            TOP - 8,
            "middle",
            &format!("Frame {frame}"),
        ));
        parts.push(rectangle(x, TOP, 1, batches * row, "#fff", 1.0));
    }
    for batch in 0..batches {
        let y = TOP + batch * row;
        parts.push(rectangle(LEFT, y, BATCH_SLOTS * SLOT_WIDTH, 1, "#fff", 1.0));
        if batch == 0 || row >= 16 || (batch + 1) % 5 == 0 {
            parts.push(text(
                LEFT - 6,
                y + row / 2 + 5,
                "end",
                &format!("Batch {}", batch + 1),
            ));
        }
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"A packet by batch and frame\" \
         font-family=\"sans-serif\" font-size=\"13\" fill=\"#1f2933\">{}</svg>",
        parts.concat()
    )
}

fn legend() -> String {
    let priorities =
        Priority::ALL.map(|priority| (priority.name(), PRIORITY_COLOURS[priority.index()]));
    let entries = (0..).zip(priorities.into_iter().chain([("idle", IDLE)]));
    let entries = entries.map(|(place, (name, colour))| {
        let x = LEFT + place * 110;
        rectangle(x, 8, 24, 14, colour, 1.0) + &text(x + 30, 20, "start", name)
    });
    entries.collect()
}

fn rectangle(x: u32, y: u32, width: u32, height: u32, colour: &str, opacity: f64) -> String {
    format!(
        r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{colour}" opacity="{opacity}"/>"#
    )
}

fn text(x: u32, y: u32, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>"#)
}
