//! Charts as SVG.

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Axis, escape};
use crate::support::text::printable;

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
const PALETTE: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#56b4e9", "#e69f00",
];
/// The priorities' colours from normal to urgent, as in the console.
pub(crate) const PRIORITY_COLOURS: [&str; 3] = ["#2b7bba", "#d98a00", "#cc3355"];
const INK: RGBColor = RGBColor(0x1f, 0x29, 0x33);
const RULE: RGBColor = RGBColor(0x8a, 0x94, 0x9e);
const GRID: RGBColor = RGBColor(0xe4, 0xe8, 0xec);

/// Drawing units to a pixel. Plotters rounds to whole units, which at one a pixel makes curves
/// ragged.
const PX: i32 = 4;
const WIDTH: i32 = 720 * PX;
const PLOT_HEIGHT: i32 = 340 * PX;
const MARGIN: i32 = 14 * PX;
const TITLE_HEIGHT: i32 = 40 * PX;
const LEGEND_ROW: i32 = 22 * PX;
const SWATCH: i32 = 24 * PX;
/// A letter's width. It is a generous guess, since the viewer chooses the font.
const LETTER: i32 = 8 * PX;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Named series on two axes.
///
/// Series of one name share a colour and a legend entry, so `line` and `points` combine. An empty
/// name stays out of the legend. A value that its axis cannot show, such as NaN, leaves a gap.
#[derive(Debug, Clone)]
pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    palette: &'static [&'static str],
    names: Vec<String>,
    series: Vec<Series>,
}

/// One set of points, and how it is drawn.
#[derive(Debug, Clone)]
struct Series {
    /// Its place in `Chart::names`.
    name: usize,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

/// How a series is drawn.
#[derive(Debug, Clone, Copy)]
enum Mark {
    Line,
    Dashes,
    Dots,
}

impl Chart {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            palette: &PALETTE,
            names: Vec::new(),
            series: Vec::new(),
        }
    }

    /// Colours a chart whose series are the priorities, from normal to urgent.
    pub(crate) fn in_priority_colours(mut self) -> Self {
        self.palette = &PRIORITY_COLOURS;
        self
    }

    pub(crate) fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Line, points.into_iter().collect())
    }

    /// Adds a dashed line, for limits and targets.
    pub(crate) fn dashed(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Dashes, points.into_iter().collect())
    }

    pub(crate) fn points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Mark::Dots, points.into_iter().collect())
    }

    fn with(mut self, name: &str, mark: Mark, points: Vec<(f64, f64)>) -> Self {
        let shown = printable(name);
        let known = self.names.iter().position(|known| *known == shown);
        let name = known.unwrap_or_else(|| {
            self.names.push(shown);
            self.names.len() - 1
        });
        self.series.push(Series { name, mark, points });
        self
    }

    /// A whole SVG file, which may also stand inside HTML.
    pub(crate) fn svg(&self) -> String {
        let legend = self.legend_places();
        let top = legend.last().map_or(TITLE_HEIGHT, |(_, (_, y))| y + MARGIN);
        let height = top + PLOT_HEIGHT;
        let mut drawing = String::new();
        {
            let size = (WIDTH as u32, height as u32);
            let area = SVGBackend::with_string(&mut drawing, size).into_drawing_area();
            self.draw_heading(&area, &legend)
                .and_then(|()| self.draw_plot(&area.margin(top, 0, 0, 0)))
                .expect("writing to a string cannot fail");
        }
        // Plotters' own opening tag has no place for a name, nor for a size other than the
        // drawing's.
        let content = drawing.split_once('>').map_or("", |(_, rest)| rest);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" \
             viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{}\" \
             stroke-linejoin=\"round\">{content}",
            WIDTH / PX,
            height / PX,
            escape(&self.title),
        )
    }

    /// The legend flows in rows above the plot, where it hides no data.
    fn legend_places(&self) -> Vec<(usize, (i32, i32))> {
        let (mut x, mut y) = (MARGIN, TITLE_HEIGHT + LEGEND_ROW / 3);
        let named = self.names.iter().enumerate();
        named
            .filter(|(_, name)| !name.is_empty())
            .map(|(index, name)| {
                let width = SWATCH + (name.chars().count().min(100) as i32 + 3) * LETTER;
                if x > MARGIN && x + width > WIDTH {
                    (x, y) = (MARGIN, y + LEGEND_ROW);
                }
                x += width;
                (index, (x - width, y))
            })
            .collect()
    }

    fn draw_heading(&self, area: &Area, legend: &[(usize, (i32, i32))]) -> Drawn {
        area.fill(&WHITE)?;
        let left = Pos::new(HPos::Left, VPos::Center);
        let mut bold = font(16).pos(left);
        bold.font = bold.font.style(FontStyle::Bold);
        area.draw_text(&printable(&self.title), &bold, (MARGIN, TITLE_HEIGHT / 2))?;
        for &(name, (x, y)) in legend {
            for series in self.series.iter().filter(|series| series.name == name) {
                match series.mark {
                    Mark::Dots => series.draw(area, self.palette, vec![(x + SWATCH / 2, y)])?,
                    _ => series.draw(area, self.palette, vec![(x, y), (x + SWATCH, y)])?,
                }
            }
            let place = (x + SWATCH + LETTER, y);
            area.draw_text(&self.names[name], &font(14).pos(left), place)?;
        }
        Ok(())
    }

    fn draw_plot(&self, area: &Area) -> Drawn {
        let can_show = |&(x, y): &(f64, f64)| self.x.can_show(x) && self.y.can_show(y);
        let shown = || {
            let all = self.series.iter().flat_map(|series| &series.points);
            all.copied().filter(can_show)
        };
        let x = self.x.fit(shown().map(|(x, _)| x));
        let y = self.y.fit(shown().map(|(_, y)| y));
        let mut plot = ChartBuilder::on(area)
            .margin(MARGIN)
            .margin_right(2 * MARGIN)
            .x_label_area_size(44 * PX)
            .y_label_area_size(36 * PX + y.longest_label() as i32 * LETTER)
            .build_cartesian_2d(x, y)?;
        plot.configure_mesh()
            .bold_line_style(GRID.stroke_width(PX as u32))
            .axis_style(RULE.stroke_width(PX as u32))
            .set_all_tick_mark_size(4 * PX)
            .label_style(font(13))
            .axis_desc_style(font(14))
            .x_desc(printable(&self.x.title))
            .y_desc(printable(&self.y.title))
            .draw()?;

        let (left, top) = area.get_base_pixel();
        for series in &self.series {
            for run in series.points.split(|point| !can_show(point)) {
                let places = run.iter().map(|point| plot.backend_coord(point));
                series.draw(
                    area,
                    self.palette,
                    places.map(|(x, y)| (x - left, y - top)).collect(),
                )?;
            }
        }
        if shown().next().is_none() {
            let centred = font(16).pos(Pos::new(HPos::Center, VPos::Center));
            area.draw_text("No data", &centred, (WIDTH / 2, PLOT_HEIGHT * 2 / 5))?;
        }
        Ok(())
    }
}

impl Series {
    fn draw(&self, area: &Area, palette: &[&str], mut places: Vec<(i32, i32)>) -> Drawn {
        let hex = &palette[self.name % palette.len()][1..];
        let [_, red, green, blue] = u32::from_str_radix(hex, 16).unwrap_or(0).to_be_bytes();
        let colour = RGBColor(red, green, blue);
        // A thick stroke would blot out a dense trace.
        let width = if self.points.len() > 500 { PX } else { 2 * PX };
        let stroke = colour.stroke_width(width as u32);
        places.dedup();
        match (self.mark, places.len()) {
            (_, 0) => Ok(()),
            (Mark::Dots, _) | (_, 1) => places
                .into_iter()
                .try_for_each(|place| area.draw(&Circle::new(place, 7 * PX / 2, colour.filled()))),
            (Mark::Line, _) => area.draw(&PathElement::new(places, stroke)),
            (Mark::Dashes, _) => area.draw(&plotters::element::DashedPathElement::new(
                places,
                6 * PX,
                3 * PX,
                stroke,
            )),
        }
    }
}

fn font(pixels: i32) -> TextStyle<'static> {
    // Plotters divides every font size by 1.24.
    let size = f64::from(pixels * PX) * 1.24;
    ("sans-serif", size).into_font().color(&INK)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart(y: Axis) -> Chart {
        Chart::new("Title", Axis::linear("x"), y)
    }

    #[test]
    fn a_chart_of_odd_data_still_draws() {
        let values = [0.0, -3.0, 5.0, 5.0 + 1e-14, 1e-320, 1e-300, 1e300, -1e300];
        for axis in [Axis::linear("y"), Axis::log("y")] {
            assert!(chart(axis.clone()).svg().contains("No data"));
            for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
                let svg = chart(axis.clone()).line("", [(a, a), (b, b)]).svg();
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} {b}");
                let drawn = svg.to_lowercase().contains(PALETTE[0]);
                assert_eq!(drawn, axis.can_show(a) || axis.can_show(b), "{a} {b}");
            }
        }
    }

    #[test]
    fn a_missing_value_breaks_the_line() {
        let points = [1.0, 2.0, f64::NAN, 4.0, 5.0].map(|value| (value, value));
        let svg = chart(Axis::linear("y")).line("", points).svg();
        assert_eq!(svg.to_lowercase().matches(PALETTE[0]).count(), 2);
    }

    #[test]
    fn priorities_have_the_consoles_colours() {
        let console = include_str!("../../daemon/web/console/base.css");
        let mut chart = chart(Axis::linear("y")).in_priority_colours();
        for (name, colour) in ["normal", "priority", "urgent"]
            .iter()
            .zip(PRIORITY_COLOURS)
        {
            assert!(console.contains(&format!("--{name}: {colour};")), "{name}");
            chart = chart.line(name, [(0.0, 1.0)]);
            assert!(chart.svg().to_lowercase().contains(colour), "{name}");
        }
    }

    #[test]
    fn markup_in_a_charts_names_is_escaped() {
        let name = "\"><script>";
        let chart = Chart::new(name, Axis::linear(name), Axis::linear(name));
        assert!(!chart.line(name, [(0.0, 1.0)]).svg().contains("<script"));
    }
}
