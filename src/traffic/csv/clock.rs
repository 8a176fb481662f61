//! The time of each row, with checks that the column holds what it is read as.

use anyhow::{anyhow, bail};

use super::{
    header::Header,
    number::Numbers,
    roles::TimeColumn,
    splitter::Row,
    time::Times,
    trend::{Shape, Trend},
};
use crate::{
    text::quoted,
    traffic::{columns::SECONDS, warnings::Warnings},
};

pub struct Clock {
    times: Times,
    trend: Trend,
    is_delta: bool,
    is_chosen: bool,
    /// How `--columns` can refer to the column.
    reference: String,
    latest_ns: i64,
    /// The column `frame.number` and its next value, where `frame.time_delta` is read.
    frame_number: Option<(usize, Option<u64>)>,
}

impl Clock {
    /// `None` if the table has no times.
    pub fn new(header: &Header) -> Option<Self> {
        let TimeColumn { column, is_delta, is_chosen, .. } = header.time?;
        let numbers = header.names.iter().position(|name| name == "frame.number");
        let numbers = numbers.filter(|_| header.names[column] == "frame.time_delta");
        Some(Self {
            times: Times::default(),
            trend: Trend::new(),
            is_delta,
            is_chosen,
            reference: header.reference(column),
            latest_ns: 0,
            frame_number: numbers.map(|column| (column, None)),
        })
    }

    pub fn read(
        &mut self,
        row: Row,
        time: TimeColumn,
        line: u64,
        numbers: &mut Numbers,
        warnings: &mut Warnings,
    ) -> anyhow::Result<i64> {
        let (cell, unit) = (row.cell(time.column), time.unit.unwrap_or(SECONDS));
        let time_ns = match self.is_delta {
            true => self.times.after_delta(cell, unit, numbers),
            false => self.times.absolute(cell, unit, numbers),
        };
        let time_ns = time_ns.map_err(|problem| anyhow!("the time {} {problem}", quoted(cell)))?;
        let mut value_ns = time_ns;
        if self.is_delta {
            value_ns -= std::mem::replace(&mut self.latest_ns, time_ns);
            self.check_frame_number(row, line, warnings);
        }
        if let Some(shape) = self.trend.add(value_ns) {
            self.judge(shape, warnings)?;
        }
        Ok(time_ns)
    }

    /// Judges a file that ended before it could be judged.
    pub fn finish(&mut self, warnings: &mut Warnings) -> anyhow::Result<()> {
        self.trend.finish().map_or(Ok(()), |shape| self.judge(shape, warnings))
    }

    /// How to read the column as times since the row before, if it could hold those.
    pub fn delta_advice(&self) -> Option<String> {
        (!self.is_delta && self.trend.may_be_deltas()).then(|| {
            let reference = &self.reference;
            format!("if each time counts from the row before, give `--columns delta={reference}`")
        })
    }

    fn judge(&self, shape: Shape, warnings: &mut Warnings) -> anyhow::Result<()> {
        let as_times = format!("`--columns time={}`", self.reference);
        match (shape, self.delta_advice()) {
            (Shape::Level { is_certain }, Some(advice)) => {
                let doubt = format!("its times go up and down with no upward trend; {advice}");
                if is_certain && !self.is_chosen {
                    bail!("{doubt}. If they count from one start, {as_times} sorts them");
                }
                warnings.once("level times", || doubt);
            }
            (Shape::Rising, _) if self.is_delta => warnings.once("rising deltas", || {
                format!("its deltas only ever grow; if they count from one start, give {as_times}")
            }),
            _ => {}
        }
        Ok(())
    }

    fn check_frame_number(&mut self, row: Row, line: u64, warnings: &mut Warnings) {
        let Some((column, expected)) = &mut self.frame_number else {
            return;
        };
        let number: Option<u64> = row.cell(*column).parse().ok();
        if expected.zip(number).is_some_and(|(expected, number)| number > expected) {
            warnings.once("filtered deltas", || {
                format!(
                    "packets are missing before line {line}, and so is their `frame.time_delta`; \
                     export `frame.time_relative` for the true times"
                )
            });
        }
        *expected = number.map(|number| number.saturating_add(1));
    }
}
