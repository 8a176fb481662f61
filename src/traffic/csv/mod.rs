//! CSV traces, as programs and spreadsheets save them.
//!
//! `rows` reads lines and `splitter` cuts them into cells. `search` finds the `header`, and
//! `table` turns the rows under it into records.

mod clock;
mod header;
mod names;
mod number;
mod roles;
mod rows;
mod search;
mod splitter;
mod table;
mod time;
mod trend;
mod units;
mod width;

use anyhow::Context;

use super::{
    input::Input,
    record::{Record, Records, Wanted},
    sources::Sources,
    warnings::Warnings,
};
use rows::Rows;
use table::{Line, Table};

pub struct Csv {
    rows: Rows,
    table: Table,
    /// Read while making sure of the header.
    first: Option<Record>,
}

impl Csv {
    /// Reads on to the first datagram.
    pub fn open(input: Input, wanted: Wanted, warnings: &mut Warnings) -> anyhow::Result<Self> {
        let mut rows = Rows::new(input);
        let (table, first) = search::find(&mut rows, &wanted, warnings)?;
        Ok(Self { rows, table, first: Some(first) })
    }
}

impl Records for Csv {
    fn read(&mut self, warnings: &mut Warnings) -> anyhow::Result<Option<Record>> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        self.rows.start_datagram();
        while self.rows.next_line()? {
            match self.table.read(&mut self.rows, warnings).with_context(|| self.place())? {
                Line::Datagram(record) => return Ok(Some(record)),
                Line::Note => Table::warn_of_note(self.rows.line_number(), warnings),
                Line::Comment | Line::Skipped => {}
            }
        }
        self.table.clock.as_mut().map_or(Ok(()), |clock| clock.finish(warnings))?;
        Ok(None)
    }

    fn place(&self) -> String {
        format!("line {}", self.rows.line_number())
    }

    fn sources(&self) -> &Sources {
        &self.table.sources
    }

    fn delta_advice(&self) -> Option<String> {
        self.table.clock.as_ref()?.delta_advice()
    }
}
