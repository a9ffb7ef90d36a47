//! Plots, as SVG.

use plotters::coord::Shift;
use plotters::coord::cartesian::Cartesian2d;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;

use super::printable;
use super::scale::Scale;
use crate::engine::Answer;

/// In pixels: that of the text in a report.
const WIDTH: u32 = 760;
const FONT: (&str, u32) = ("sans-serif", 16);
/// A generous width for one character of that font, in pixels.
const CHARACTER: u32 = 8;
/// The height of a line of that font, in pixels.
const LINE: u32 = 20;
/// In characters. A longer label would take half of the width.
const LONGEST_NAME: usize = 42;
/// More dots than this would merge into the line that they mark.
const MOST_DOTS: usize = 60;
/// The colours of Okabe and Ito, which stay apart under colour blindness, and a grey.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Canvas<'s> = DrawingArea<SVGBackend<'s>, Cartesian2d<Scale, Scale>>;

/// A value with the half-width of its interval.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    pub x: f64,
    pub y: f64,
    pub half_width: f64,
}

impl Mark {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, half_width: 0.0 }
    }

    pub fn of(x: f64, answer: &Answer) -> Option<Self> {
        Some(Self {
            x,
            y: answer.rare_side()?,
            half_width: answer.diagnostics.map_or(0.0, |d| d.half_width),
        })
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { x: self.x, y: self.y * factor, half_width: self.half_width * factor.abs() }
    }

    fn is_finite(&self) -> bool {
        self.x.is_finite() && self.y.is_finite()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    /// A line, with the intervals as a band.
    Band,
    /// Dots, with the intervals as error bars.
    Points,
    /// Bars from zero, with error bars.
    Bars,
}

#[derive(Debug, Clone)]
pub struct Series {
    pub name: String,
    pub style: Style,
    pub marks: Vec<Mark>,
}

#[derive(Debug, Clone, Default)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// If there are any, a mark's `x` counts these from the top, and its value runs across.
    pub categories: Vec<String>,
    pub series: Vec<Series>,
    /// The exact value, which gets a line.
    pub reference: Option<f64>,
}

fn shortened(text: &str, length: usize) -> String {
    let kept: String = printable(text).chars().take(length).collect();
    if text.chars().count() > length { kept + "…" } else { kept }
}

impl Plot {
    pub fn new(title: String, x_label: &str, y_label: &str) -> Self {
        Self { title, x_label: x_label.to_owned(), y_label: y_label.to_owned(), ..Self::default() }
    }

    /// One mark for each name, from the top.
    pub fn ranked(
        title: &str,
        label: &str,
        style: Style,
        entries: impl Iterator<Item = (String, Mark)>,
    ) -> Self {
        let mut plot = Self::new(title.to_owned(), "", label);
        for (name, mark) in entries {
            let x = plot.category(&name);
            plot.add("", style, Some(Mark { x, ..mark }));
        }
        plot
    }

    /// The `x` of the category with this name, which is added if need be.
    pub fn category(&mut self, name: &str) -> f64 {
        let known = self.categories.iter().position(|known| known == name);
        self.categories.extend(known.is_none().then(|| name.to_owned()));
        known.unwrap_or(self.categories.len() - 1) as f64
    }

    /// Adds a mark to the series with this name.
    pub fn add(&mut self, name: &str, style: Style, mark: Option<Mark>) {
        let Some(mark) = mark else { return };
        match self.series.iter_mut().find(|series| series.name == name) {
            Some(series) => series.marks.push(mark),
            None => self.series.push(Series { name: name.to_owned(), style, marks: vec![mark] }),
        }
    }

    /// `None` if there is nothing to show.
    pub fn to_svg(&self) -> Option<String> {
        self.marks().next()?;
        let mut svg = String::new();
        let legend = self.legend();
        let body = match self.categories.len() as u32 {
            0 => 380,
            count => 110 + count * (24 + 6 * legend.len() as u32),
        };
        let root = SVGBackend::with_string(
            &mut svg,
            (WIDTH, body + LINE * legend.len().div_ceil(2) as u32 + 8),
        )
        .into_drawing_area();
        root.fill(&WHITE).ok()?;
        let (above, below) = root.split_vertically(body);
        self.draw(&above)
            .and_then(|()| draw_legend(&legend, &below))
            .and_then(|()| root.present())
            .ok()?;
        drop((root, above, below));
        Some(svg)
    }

    fn shown(&self) -> impl Iterator<Item = (&Series, RGBColor)> + Clone {
        self.series.iter().zip(COLOURS)
    }

    fn marks(&self) -> impl Iterator<Item = &Mark> {
        self.shown().flat_map(|(series, _)| &series.marks).filter(|mark| mark.is_finite())
    }

    fn legend(&self) -> Vec<(String, RGBColor)> {
        let named = self.shown().filter(|(series, _)| !series.name.is_empty());
        let mut legend: Vec<_> =
            named.map(|(series, colour)| (shortened(&series.name, LONGEST_NAME), colour)).collect();
        legend.extend(self.reference.map(|_| ("exact".to_owned(), RGBColor(70, 70, 70))));
        let hidden = self.series.len().checked_sub(COLOURS.len()).filter(|&count| count > 0);
        legend.extend(hidden.map(|count| (format!("{count} more are in the table only"), WHITE)));
        legend
    }

    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Drawn {
        let has_bars = self.series.iter().any(|series| series.style == Style::Bars);
        let fixed =
            self.reference.into_iter().chain(has_bars.then_some(0.0)).map(|value| (value, 0.0));
        let values = Scale::fitting(
            &self.marks().map(|mark| (mark.y, mark.half_width)).chain(fixed).collect::<Vec<_>>(),
        );
        let is_sideways = !self.categories.is_empty();
        let keys = match is_sideways {
            true => Scale::named(self.categories.iter().map(|name| shortened(name, LONGEST_NAME))),
            false => Scale::fitting(&self.marks().map(|mark| (mark.x, 0.0)).collect::<Vec<_>>()),
        };
        let mut axes = [(&keys, &self.x_label), (&values, &self.y_label)];
        axes.rotate_left(usize::from(is_sideways));
        let [(across, across_label), (up, up_label)] = axes;
        let mut chart = ChartBuilder::on(area)
            .caption(shortened(&self.title, 70), (FONT.0, 20))
            .margin(10)
            .margin_right(40)
            .x_label_area_size(48)
            .y_label_area_size(
                CHARACTER * up.longest_label() as u32 + if is_sideways { 16 } else { 40 },
            )
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(RGBColor(226, 230, 234))
            .label_style(FONT)
            .x_desc(shortened(across_label, 56))
            .y_desc(shortened(up_label, 40))
            .draw()?;
        let pen = Pen { canvas: chart.plotting_area(), keys: &keys, values: &values, is_sideways };
        self.draw_series(&pen)
    }

    fn draw_series(&self, pen: &Pen<'_, '_>) -> Drawn {
        let Pen { keys, is_sideways, .. } = *pen;
        if let Some(reference) = self.reference {
            let ends = [keys.range().start, keys.range().end].map(|key| pen.spot(key, reference));
            pen.canvas.draw(&PathElement::new(ends, RGBColor(70, 70, 70)))?;
        }
        let dotted = self.shown().filter(|(series, _)| series.style == Style::Points);
        let mut rank = 0.0;
        let count = dotted.count() as f64;
        for (series, colour) in self.shown() {
            let mut marks: Vec<Mark> =
                series.marks.iter().copied().filter(Mark::is_finite).collect();
            marks.sort_by(|a, b| a.x.total_cmp(&b.x));
            match series.style {
                Style::Band => pen.band(&marks, colour)?,
                Style::Bars => pen.bars(&marks, colour)?,
                Style::Points => {
                    // Error bars at one place would hide each other.
                    let spacing = if is_sideways { -0.8 / count } else { 0.011 * keys.span() };
                    pen.points(&marks, (rank - (count - 1.0) / 2.0) * spacing, colour)?;
                    rank += 1.0;
                }
            }
        }
        Ok(())
    }
}

fn draw_legend(entries: &[(String, RGBColor)], area: &DrawingArea<SVGBackend<'_>, Shift>) -> Drawn {
    for (index, (name, colour)) in (0..).zip(entries) {
        let x = 30 + index % 2 * (WIDTH as i32 / 2 - 15);
        let y = index / 2 * LINE as i32;
        area.draw(&Rectangle::new([(x, y + 4), (x + 16, y + 9)], colour.filled()))?;
        area.draw(&Text::new(name.as_str(), (x + 22, y + 1), FONT))?;
    }
    Ok(())
}

/// Draws marks, whichever way the plot lies.
struct Pen<'a, 's> {
    canvas: &'a Canvas<'s>,
    keys: &'a Scale,
    values: &'a Scale,
    is_sideways: bool,
}

impl Pen<'_, '_> {
    fn key(&self, mark: &Mark) -> f64 {
        if self.is_sideways { -mark.x } else { self.keys.place(mark.x) }
    }

    fn spot(&self, key: f64, value: f64) -> (f64, f64) {
        if self.is_sideways {
            (self.values.place(value), key)
        } else {
            (key, self.values.place(value))
        }
    }

    fn error_bar(&self, key: f64, mark: &Mark, colour: RGBColor) -> Drawn {
        let ends =
            [mark.y - mark.half_width, mark.y + mark.half_width].map(|end| self.spot(key, end));
        self.canvas.draw(&PathElement::new(ends, colour.stroke_width(2)))
    }

    fn points(&self, marks: &[Mark], shift: f64, colour: RGBColor) -> Drawn {
        marks.iter().try_for_each(|mark| {
            let key = self.key(mark) + shift;
            self.error_bar(key, mark, colour)?;
            self.canvas.draw(&Circle::new(self.spot(key, mark.y), 4, colour.filled()))
        })
    }

    fn bars(&self, marks: &[Mark], colour: RGBColor) -> Drawn {
        marks.iter().try_for_each(|mark| {
            let key = self.key(mark);
            self.canvas.draw(&Rectangle::new(
                [self.spot(key + 0.3, 0.0), self.spot(key - 0.3, mark.y)],
                colour.mix(0.7).filled(),
            ))?;
            self.error_bar(key, mark, BLACK)
        })
    }

    fn band(&self, marks: &[Mark], colour: RGBColor) -> Drawn {
        if marks.len() == 1 {
            return self.points(marks, 0.0, colour);
        }
        let edge = |side: f64| {
            marks.iter().map(move |mark| self.spot(self.key(mark), mark.y + side * mark.half_width))
        };
        self.canvas.draw(&Polygon::new(
            edge(1.0).chain(edge(-1.0).rev()).collect::<Vec<_>>(),
            colour.mix(0.2).filled(),
        ))?;
        self.canvas
            .draw(&PathElement::new(edge(0.0).collect::<Vec<_>>(), colour.stroke_width(2)))?;
        let mut dots = edge(0.0).filter(|_| marks.len() <= MOST_DOTS);
        dots.try_for_each(|spot| self.canvas.draw(&Circle::new(spot, 2, colour.filled())))
    }
}
