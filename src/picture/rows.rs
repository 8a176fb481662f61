//! Rows of coloured runs, as SVG.
//!
//! Runs are placed in percent and text in pixels, so a picture takes any width with its text
//! unchanged.

use std::{
    borrow::{Borrow, Cow},
    fmt::{self, Display, Formatter},
    io,
};

use super::{
    escaped,
    pooling::pooled,
    runs::{Kind, Row, Run},
};
use crate::text::grouped;

pub(super) const STYLE: &str = include_str!("rows.css");

const ROW_PIXELS: usize = 17;
const AXIS_PIXELS: usize = 20;
/// A generous width for one character.
const CHARACTER_PIXELS: usize = 7;
/// The width of the rows in a file, and about the most that a page gives them.
const WIDTH_PIXELS: usize = 800;
/// A run's label has the least of these widths of its row at which it fits as a class, by which
/// `page.css` hides it in a narrower one.
const LABEL_WIDTHS_PIXELS: [usize; 4] = [280, 400, 560, WIDTH_PIXELS];
/// No screen can show more in one row.
pub(super) const MAX_RUNS: usize = 2 * WIDTH_PIXELS;

/// Writes a stand-alone SVG file: `title`, a legend, and `rows` to the scale of the longest.
///
/// It goes through `rows` twice and holds one at a time, so there may be any number.
pub fn write_file(
    out: &mut impl io::Write,
    title: &str,
    rows: impl Iterator<Item = impl Borrow<Row>> + Clone,
) -> io::Result<()> {
    const MARGIN: usize = 20;
    const HEAD: usize = 66;
    const KEY: usize = 92;
    let frame = Frame::around(rows.clone());
    let left = MARGIN + frame.gutter_pixels;
    let width = (left + WIDTH_PIXELS).max(MARGIN + 9 * title.chars().count()) + MARGIN;
    let (height, title) = (HEAD + frame.height_pixels() + MARGIN, escaped(title));
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" class="rows" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<title>{title}</title>
<style>{STYLE}</style>
<rect width="100%" height="100%" style="fill:var(--paper)"/>
<text class="heading" x="{MARGIN}" y="28">{title}</text>"#
    )?;
    for (place, kind) in frame.kinds().enumerate() {
        let (x, name) = (MARGIN + place * KEY, kind.name());
        write!(out, r#"<rect class="{name}" x="{x}" y="40" width="13" height="13"/>"#)?;
        writeln!(out, r#"<text x="{}" y="50">{name}</text>"#, x + 18)?;
    }
    writeln!(
        out,
        r#"<svg x="{left}" y="{HEAD}" width="{WIDTH_PIXELS}" overflow="visible">{}</svg></svg>"#,
        fmt::from_fn(|out| frame.draw(out, rows.clone()))
    )
}

/// `rows` as an element of a page, as wide as its parent. `description` is for screen readers.
pub fn inline(description: &str, rows: &[Row]) -> impl Display {
    inline_picking(description, rows, None)
}

/// The same, with the runs whose label is `picked` standing out.
pub(super) fn inline_picking(
    description: &str,
    rows: &[Row],
    picked: Option<&str>,
) -> impl Display {
    fmt::from_fn(move |out| {
        let frame = Frame { picked, ..Frame::around(rows.iter()) };
        write!(
            out,
            r#"<div class="picture" style="margin-left:{}px"><svg class="rows" width="100%" height="{}" role="img" aria-label="{}">"#,
            frame.gutter_pixels,
            frame.height_pixels(),
            escaped(description)
        )?;
        frame.draw(out, rows.iter())?;
        out.write_str("</svg></div>")
    })
}

/// What the colours mean, as an element of a page.
pub fn legend() -> impl Display {
    fmt::from_fn(|out| {
        out.write_str(r#"<ul class="legend">"#)?;
        for kind in Kind::ALL {
            let (name, meaning) = (kind.name(), kind.meaning());
            write!(
                out,
                r#"<li title="{meaning}"><i style="background:var(--{name})"></i>{name}</li>"#
            )?;
        }
        out.write_str("</ul>")
    })
}

/// The name and the meaning of each colour.
pub fn meanings() -> impl Iterator<Item = (&'static str, &'static str)> {
    Kind::ALL.into_iter().map(|kind| (kind.name(), kind.meaning()))
}

/// What must be known of all rows before the first is drawn.
#[derive(Default)]
struct Frame<'a> {
    picked: Option<&'a str>,
    rows: usize,
    longest: u64,
    gutter_pixels: usize,
    has_kind: [bool; Kind::ALL.len()],
}

impl Frame<'_> {
    fn around(rows: impl Iterator<Item = impl Borrow<Row>>) -> Self {
        let mut frame = Self::default();
        for row in rows {
            let row = row.borrow();
            frame.rows += 1;
            frame.longest = frame.longest.max(row.length());
            frame.gutter_pixels = frame.gutter_pixels.max(pixels_of(&row.label) + 8);
            for run in &row.runs {
                frame.has_kind[run.kind as usize] |= run.length > 0;
            }
        }
        frame
    }

    fn height_pixels(&self) -> usize {
        AXIS_PIXELS + self.rows * ROW_PIXELS
    }

    fn kinds(&self) -> impl Iterator<Item = Kind> {
        (Kind::ALL.into_iter()).filter(|&kind| self.has_kind[kind as usize])
    }

    /// In percent of the width, to a hundredth.
    fn across(&self, length: u64) -> f64 {
        (length as f64 / self.longest.max(1) as f64 * 1e4).round() / 100.0
    }

    fn draw(
        &self,
        out: &mut Formatter,
        rows: impl Iterator<Item = impl Borrow<Row>>,
    ) -> fmt::Result {
        self.draw_axis(out)?;
        for (place, row) in rows.enumerate() {
            let mut row = Cow::Borrowed(row.borrow());
            if row.runs.len() > MAX_RUNS {
                row = Cow::Owned(pooled(&row, MAX_RUNS, self.picked));
            }
            let (top, label) = (AXIS_PIXELS + place * ROW_PIXELS, escaped(&row.label));
            write!(
                out,
                r#"<g transform="translate(0 {top})"><text x="-8" y="12" text-anchor="end">{label}</text>"#
            )?;
            let mut offset = 0;
            for run in row.runs.iter().filter(|run| run.length > 0) {
                self.draw_run(out, run, offset)?;
                offset += run.length;
            }
            out.write_str("</g>\n")?;
        }
        Ok(())
    }

    fn draw_axis(&self, out: &mut Formatter) -> fmt::Result {
        let most_ticks = if self.longest < 1_000_000 { 10 } else { 6 };
        let step = round_step(self.longest.div_ceil(most_ticks));
        for tick in (0..=self.longest / step).map(|count| count * step) {
            let (x, number) = (self.across(tick), grouped(tick));
            let anchor = if x > 98.0 { "end" } else { "middle" };
            write!(
                out,
                r#"<text x="{x}%" y="11" text-anchor="{anchor}">{number}</text><line x1="{x}%" x2="{x}%" y1="15" y2="18"/>"#
            )?;
        }
        Ok(())
    }

    fn draw_run(&self, out: &mut Formatter, run: &Run, offset: u64) -> fmt::Result {
        let (x, end) = (self.across(offset), self.across(offset + run.length));
        let (width, name) = (end - x, run.kind.name());
        let pixels_in = |row_pixels: usize| (width / 100.0 * row_pixels as f64) as usize;
        let picked = if self.picked == Some(&run.label) { " picked" } else { "" };
        // The line that parts two runs would hide a thin one.
        let (thin, y, height) = match pixels_in(WIDTH_PIXELS) {
            0..3 => (" thin", 0.5, ROW_PIXELS - 2),
            _ => ("", 0.0, ROW_PIXELS - 1),
        };
        write!(
            out,
            r#"<rect class="{name}{thin}{picked}" x="{x}%" y="{y}" width="{width:.2}%" height="{height}"><title>{}</title></rect>"#,
            escaped(&run.tooltip)
        )?;
        let fits = |&row_pixels: &usize| pixels_of(&run.label) + 3 <= pixels_in(row_pixels);
        if !run.label.is_empty()
            && let Some(least) = LABEL_WIDTHS_PIXELS.into_iter().find(fits)
        {
            let (middle, label) = (x + width / 2.0, escaped(&run.label));
            write!(out, r#"<text class="on w{least}" x="{middle:.2}%" y="11.5">{label}</text>"#)?;
        }
        Ok(())
    }
}

fn pixels_of(text: &str) -> usize {
    text.chars().count() * CHARACTER_PIXELS
}

/// The least of 1, 2, 5, 10, 20 and so on that is at least `least`.
fn round_step(least: u64) -> u64 {
    let power = 10_u64.pow(least.max(1).ilog10());
    let mut steps = [1, 2, 5].into_iter().map(|digit| digit * power);
    steps.find(|&step| step >= least).unwrap_or(10 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(text: &str, runs: impl IntoIterator<Item = (Kind, u64)>) -> Row {
        let runs = runs.into_iter().map(|(kind, length)| Run {
            kind,
            length,
            label: text.into(),
            tooltip: text.into(),
        });
        Row { label: text.into(), runs: runs.collect() }
    }

    fn file(title: &str, rows: &[Row]) -> String {
        let mut bytes = Vec::new();
        write_file(&mut bytes, title, rows.iter()).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn runs_lie_end_to_end_on_the_scale_of_the_longest_row() {
        let rows = [row("a", [(Kind::Whole, 2), (Kind::Wasted, 3)]), row("b", [(Kind::Fixed, 8)])];
        let svg = inline("", &rows).to_string();
        assert!(svg.contains(r#"class="whole" x="0%" y="0" width="25.00%""#));
        assert!(svg.contains(r#"class="wasted" x="25%" y="0" width="37.50%""#));
    }

    #[test]
    fn the_legend_of_a_file_names_only_what_is_drawn() {
        let svg = file("", &[row("", [(Kind::Whole, 2), (Kind::Overhead, 0)])]);
        assert!(svg.contains(">whole</text>") && !svg.contains(">overhead</text>"));
    }

    #[test]
    fn every_text_is_escaped() {
        let rows = [row("<b>", [(Kind::Whole, 1)])];
        for svg in [file("<b>", &rows), inline("<b>", &rows).to_string()] {
            assert!(svg.contains("&lt;b&gt;") && !svg.contains("<b>"));
        }
    }

    #[test]
    fn no_rows_and_empty_rows_are_drawn() {
        for rows in [vec![], vec![row("", [])]] {
            let svg = file("", &rows);
            assert!(svg.ends_with("</svg>\n") && !svg.contains("NaN"));
        }
    }

    #[test]
    fn only_the_runs_with_the_picked_label_are_marked() {
        let rows = [row("7", [(Kind::Whole, 2)]), row("70", [(Kind::Whole, 2)])];
        assert_eq!(inline_picking("", &rows, Some("7")).to_string().matches(" picked").count(), 1);
    }
}
