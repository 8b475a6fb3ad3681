// SPDX-License-Identifier: GPL-2.0

//! What a scenario says that the columns of a data file hold.

use anyhow::Result;

use super::table::split_heading;
use super::{suggest, Fields, Item, Row, Table};

/// Stands for a column that has the unit of the one before it.
const UNIT: &str = "unit";

/// A quantity's place in the rows.
pub struct Column {
    index: usize,
    /// In lower case.
    pub name: String,
    /// For the cells that have none.
    unit: String,
    unit_index: Option<usize>,
}

impl Column {
    /// From a heading such as `Rate (Mbit/s)` or `delay_ms`.
    pub fn new(index: usize, heading: &str) -> Self {
        let (name, unit) = split_heading(heading);
        Self {
            index,
            name,
            unit,
            unit_index: None,
        }
    }

    /// Its cell as `convert` reads it. `None` if that is empty.
    pub fn read<T>(&self, row: &Row, convert: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let own_unit = self.unit_index.and_then(|index| row.cells.get(index));
        row.read(
            self.index,
            own_unit.map_or(&self.unit, |unit| unit),
            convert,
        )
    }
}

/// The keys `columns` and `skip`.
pub struct Columns<'a> {
    /// A list by position, or a table by the file's headings.
    pub item: &'a Item,
    skip: usize,
}

impl<'a> Columns<'a> {
    pub const KEYS: [&'static str; 2] = ["columns", "skip"];

    /// `None` if the file is left to speak for itself.
    pub fn read(fields: Fields<'a>) -> Result<Option<Self>> {
        let Some(item) = fields.get("columns") else {
            return fields.forbid(&["skip"], "needs `columns`").map(|()| None);
        };
        let skip = fields
            .get("skip")
            .map_or(Ok(0), |skip| skip.whole(0, 1 << 20))?;
        Ok(Some(Self { item, skip }))
    }

    /// The columns, and the rows of data.
    pub fn locate<'t>(
        &self,
        table: &'t Table,
    ) -> Result<(Vec<Column>, impl Iterator<Item = Row<'t>>)> {
        let mut rows = table.rows_by_word().skip(self.skip).peekable();
        let mut meanings: Vec<(usize, &Item)> = self.item.list().iter().enumerate().collect();
        if let Ok(wanted) = self.item.entries() {
            let place = |row: &Row, heading: &str| {
                row.cells
                    .iter()
                    .position(|cell| cell.to_lowercase() == heading)
            };
            let header = rows.find(|row| wanted.iter().any(|entry| place(row, &entry.0).is_some()));
            let header = header.or_else(|| table.rows_by_word().nth(self.skip));
            let header = header.ok_or_else(|| table.error("it is empty"))?;
            meanings.clear();
            for (heading, meaning) in wanted {
                let hint = || suggest(heading, header.cells.iter().map(|cell| cell.to_lowercase()));
                let missing =
                    || header.error(format!("no column is headed `{heading}`; {}", hint()));
                meanings.push((place(&header, heading).ok_or_else(missing)?, meaning));
            }
            meanings.sort_by_key(|meaning| meaning.0);
        }

        let mut columns: Vec<Column> = Vec::new();
        for (index, meaning) in meanings {
            match (meaning.text()?, columns.last_mut()) {
                ("", _) => {}
                (text, Some(before)) if text.eq_ignore_ascii_case(UNIT) => {
                    before.unit_index = Some(index)
                }
                (text, _) => columns.push(Column::new(index, text)),
            }
        }
        self.item
            .require(!columns.is_empty(), "`columns` names no column")?;
        while rows
            .next_if(|row| !columns.iter().any(|column| row.has_number(column.index)))
            .is_some()
        {}
        let empty = || table.error("there are no rows with numbers in those columns");
        rows.peek().ok_or_else(empty)?;
        Ok((columns, rows))
    }
}
