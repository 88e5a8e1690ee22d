//! Counts by hour and day, as shades on a terminal and as SVG.

use std::{fmt, ops::Range};

use super::escape;
use crate::support::text::printable;

const HOURS: usize = 24;
/// From no count to the highest.
const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];
const LEFT: f64 = 132.0;
const TOP: f64 = 66.0;
const CELL_WIDTH: f64 = 30.0;
const ROW_HEIGHT: f64 = 26.0;
const MARK: &str = r##"fill="none" stroke="#d55e00" stroke-width="2.5""##;

/// A row for each day, and a cell for each hour. One period is outlined.
#[derive(Debug, Clone)]
pub(crate) struct HeatMap {
    title: String,
    /// What the outlined period is called.
    mark: String,
    days: Vec<Day>,
}

#[derive(Debug, Clone)]
struct Day {
    name: String,
    counts: [Option<u64>; HOURS],
    marked: Range<f64>,
}

impl HeatMap {
    pub(crate) fn new(title: &str, mark: &str) -> Self {
        Self {
            title: title.into(),
            mark: mark.into(),
            days: Vec::new(),
        }
    }

    /// An hour with no count stays blank. `marked` is in hours from this day's midnight.
    pub(crate) fn day(&mut self, name: String, counts: [Option<u64>; HOURS], marked: Range<f64>) {
        let marked = marked.start.max(0.0)..marked.end.min(HOURS as f64);
        self.days.push(Day {
            name,
            counts,
            marked,
        });
    }

    fn highest(&self) -> u64 {
        let counts = self.days.iter().flat_map(|day| day.counts).flatten();
        counts.fold(1, u64::max)
    }

    pub(crate) fn svg(&self) -> String {
        let x = |hour: f64| LEFT + hour * CELL_WIDTH;
        let (width, height) = (
            x(HOURS as f64) + 22.0,
            TOP + self.days.len() as f64 * ROW_HEIGHT + 10.0,
        );
        let (title, highest) = (escape(&self.title), self.highest());
        let mut svg = format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" aria-label="{title}" font-family="sans-serif" font-size="13" fill="#1f2933" text-anchor="middle"><rect width="{width}" height="{height}" fill="#fff"/><text x="14" y="26" font-size="17" font-weight="bold" text-anchor="start">{title}</text><rect x="{}" y="12" width="24" height="16" {MARK}/><text x="{}" y="25" text-anchor="start">{}</text>"##,
            x(20.0),
            x(21.0),
            escape(&self.mark)
        );
        for hour in (0..=HOURS).step_by(3) {
            svg += &format!(
                r#"<text x="{}" y="{}">{hour:02}:00</text>"#,
                x(hour as f64),
                TOP - 8.0
            );
        }
        let mut outlines = String::new();
        for (row, day) in self.days.iter().enumerate() {
            let y = TOP + row as f64 * ROW_HEIGHT;
            let name = escape(&day.name);
            svg += &format!(
                r#"<text x="{}" y="{}" text-anchor="end">{name}</text>"#,
                LEFT - 8.0,
                y + 17.0
            );
            for (hour, count) in day.counts.iter().enumerate() {
                svg.extend(count.map(|count| cell(x(hour as f64), y, count, highest)));
            }
            if !day.marked.is_empty() {
                let (left, right) = (x(day.marked.start), x(day.marked.end));
                outlines += &format!(
                    r#"<rect x="{left:.1}" y="{y}" width="{:.1}" height="{ROW_HEIGHT}" {MARK}/>"#,
                    right - left
                );
            }
        }
        svg + &outlines + "</svg>"
    }
}

fn cell(x: f64, y: f64, count: u64, highest: u64) -> String {
    let share = count as f64 / highest as f64;
    let [red, green, blue] = [(241.0, 0.0), (246.0, 78.0), (250.0, 134.0)]
        .map(|(light, dark): (f64, f64)| (light + (dark - light) * share) as u8);
    let ink = if share > 0.55 { "#fff" } else { "#1f2933" };
    let label = match count {
        ..10_000 => count.to_string(),
        _ => format!("{}k", count / 1000),
    };
    format!(
        r##"<rect x="{x}" y="{y}" width="{CELL_WIDTH}" height="{ROW_HEIGHT}" fill="#{red:02x}{green:02x}{blue:02x}" stroke="#fff"/><text x="{}" y="{}" font-size="10" fill="{ink}">{label}</text>"##,
        x + CELL_WIDTH / 2.0,
        y + 17.0
    )
}

/// The terminal's form, with no newline at the end.
impl fmt::Display for HeatMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.days.iter().map(|day| day.name.chars().count());
        let (width, highest) = (names.fold(0, usize::max), self.highest());
        let steps = SHADES.len() as u64 - 1;
        // The lower steps are finer, or one peak would flatten all other hours.
        let top = |step: u64| (highest * step * step).div_ceil(steps * steps);
        write!(f, "{}:", self.title)?;
        for (step, shade) in (1..).zip(&SHADES[1..]) {
            write!(f, "  {shade} to {}", top(step))?;
        }
        write!(
            f,
            "\n{:width$}  00:00       06:00       12:00       18:00",
            ""
        )?;
        for day in &self.days {
            let shade = |count: u64| SHADES[(0..steps).filter(|&step| count > top(step)).count()];
            let cells = day
                .counts
                .iter()
                .flat_map(|count| [count.map_or(' ', shade); 2]);
            let mut row: String = cells.collect();
            if !day.marked.is_empty() {
                row += &format!("  < {}", self.mark);
            }
            write!(f, "\n{:>width$}  {}", printable(&day.name), row.trim_end())?;
        }
        Ok(())
    }
}
