// SPDX-License-Identifier: GPL-2.0

//! Rows of numbers, as programs, spreadsheets and people save them.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, SeekFrom};

use anyhow::{anyhow, Error, Result};

pub struct Table<'a> {
    name: &'a str,
    text: &'a str,
    /// `None` is white space.
    delimiter: Option<char>,
}

pub struct Row<'a> {
    file: &'a str,
    line: usize,
    /// Trimmed, and without empty ones at the end.
    pub cells: Vec<Cow<'a, str>>,
    delimiter: Option<char>,
}

/// Cells that look like comments.
const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
];

fn is_content(line: &str) -> bool {
    let line = line.trim_matches([' ', '\t', ',', ';', '|', '"']);
    let is_error = SPREADSHEET_ERRORS
        .iter()
        .any(|error| line.starts_with(error));
    let is_comment = line.starts_with('#') && !is_error;
    !(line.is_empty() || is_comment || line.starts_with("sep="))
}

fn is_numeric(text: &str) -> bool {
    let text = text.trim_start_matches([' ', '\t', '"', '+', '-', '.', ',', ';', '|']);
    text.starts_with(|first: char| first.is_ascii_digit())
}

impl<'a> Table<'a> {
    pub fn new(name: &'a str, text: &'a str) -> Self {
        // The last rows are no title, but the very last may be cut short.
        let has_numeric = text.lines().any(is_numeric);
        let is_data = |line: &&str| {
            if has_numeric {
                is_numeric(line)
            } else {
                is_content(line)
            }
        };
        let delimiter = text
            .lines()
            .rev()
            .filter(is_data)
            .take(2)
            .find_map(|sample| {
                let mut marks = [';', '|', '\t', ','].into_iter();
                marks.find(|&mark| sample.trim().contains(mark))
            });
        Self {
            name,
            text,
            delimiter,
        }
    }

    /// All but blank lines and comments.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + '_ {
        self.split(true)
    }

    /// Likewise, but a word after a number is a cell of its own, and not taken for its unit.
    pub fn rows_by_word(&self) -> impl Iterator<Item = Row<'a>> + '_ {
        self.split(false)
    }

    /// The first row of numbers, and the row above it.
    pub fn head(&self) -> (Option<Row<'a>>, Option<Row<'a>>) {
        (
            self.rows().find(Row::is_numeric),
            self.rows().take_while(|row| !row.is_numeric()).last(),
        )
    }

    fn split(&self, words_are_units: bool) -> impl Iterator<Item = Row<'a>> + '_ {
        let lines = (1..).zip(self.text.lines());
        let mut splitter = self.delimiter.map(Splitter::new);
        lines
            .filter(|(_, text)| is_content(text))
            .map(move |(line, text)| {
                let mut cells = match &mut splitter {
                    Some(splitter) => splitter.cells(text),
                    None => split_at_spaces(text, words_are_units && is_numeric(text)),
                };
                while cells.last().is_some_and(|cell| cell.is_empty()) {
                    cells.pop();
                }
                Row {
                    file: self.name,
                    line,
                    cells,
                    delimiter: self.delimiter,
                }
            })
    }

    pub fn error(&self, cause: impl Display) -> Error {
        anyhow!("{}: {cause}", self.name)
    }
}

fn unquoted(cell: &str) -> Cow<'_, str> {
    cell.trim().trim_matches('"').trim().into()
}

/// Takes one line at a time, so that a stray quote cannot swallow the rows after it.
struct Splitter {
    reader: csv::Reader<Cursor<String>>,
    /// The delimiter before a quote, with a space as people type it, and without.
    openings: [String; 2],
}

impl Splitter {
    fn new(delimiter: char) -> Self {
        let reader = csv::ReaderBuilder::new()
            .delimiter(delimiter as u8)
            .has_headers(false)
            .flexible(true)
            .from_reader(Cursor::default());
        let openings = [" ", ""].map(|space| format!("{delimiter}{space}\""));
        Self { reader, openings }
    }

    fn cells(&mut self, line: &str) -> Vec<Cow<'static, str>> {
        let ([typed, strict], mut record) = (&self.openings, csv::StringRecord::new());
        *self.reader.get_mut().get_mut() = line.replace(typed, strict);
        // Text in memory cannot fail to be read.
        let _ = self
            .reader
            .seek_raw(SeekFrom::Start(0), csv::Position::new());
        let _ = self.reader.read_record(&mut record);
        let cell = |text: &str| unquoted(text).into_owned().into();
        record.iter().map(cell).collect()
    }
}

/// A unit stays with the number or heading before it, as in `10 Mbit` and `time (s)`.
fn split_at_spaces(line: &str, words_are_units: bool) -> Vec<Cow<'_, str>> {
    let mut cells: Vec<Cow<str>> = Vec::new();
    for word in line.split_whitespace().map(unquoted) {
        let is_unit = word.starts_with(['(', '[']) || (words_are_units && !is_numeric(&word));
        match cells.last_mut() {
            Some(last) if is_unit => last.to_mut().push_str(&word),
            _ => cells.push(word),
        }
    }
    cells
}

/// A heading such as `Rate (Mbit/s)` or `delay_ms`: its name in lower case, and its unit.
pub(super) fn split_heading(text: &str) -> (String, String) {
    let end = text
        .find(|c: char| !c.is_alphabetic())
        .unwrap_or(text.len());
    let unit = text[end..].trim_matches([' ', '_', '-', '(', ')', '[', ']']);
    (text[..end].to_lowercase(), unit.into())
}

impl Row<'_> {
    pub fn error(&self, cause: impl Display) -> Error {
        anyhow!("{}:{}: {cause}", self.file, self.line)
    }

    /// Fails with `cause` unless `condition` holds.
    pub fn require(&self, condition: bool, cause: impl Display) -> Result<()> {
        condition.then_some(()).ok_or_else(|| self.error(cause))
    }

    /// Whether it holds values, and so is neither a title nor a header.
    pub fn is_numeric(&self) -> bool {
        let first = self.cells.iter().find(|cell| !cell.is_empty());
        // A bad first cell must not make a row pass for a header. Words apart may be a title.
        let last = self.cells.last().filter(|_| self.delimiter.is_some());
        first.into_iter().chain(last).any(|cell| is_numeric(cell))
    }

    pub fn has_number(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| is_numeric(cell))
    }

    /// A cell as a heading: its name in lower case, and its unit.
    pub fn heading(&self, column: usize) -> (String, String) {
        split_heading(self.cells.get(column).map_or("", |cell| cell))
    }

    /// A cell as `convert` reads it, with `unit` if it has none of its own. `None` if it is empty.
    pub fn read<T>(
        &self,
        column: usize,
        unit: &str,
        convert: impl FnOnce(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(cell) = self.cells.get(column).filter(|cell| !cell.is_empty()) else {
            return Ok(None);
        };
        let mut text = cell.clone();
        if self.delimiter == Some(';') {
            text = text.replace(',', ".").into();
        }
        if !unit.is_empty() && text.ends_with(|last: char| last.is_ascii_digit() || last == '.') {
            text = format!("{text} {unit}").into();
        }
        convert(&text)
            .map(Some)
            .map_err(|cause| self.error(format!("{cause:#}")))
    }
}

#[cfg(test)]
mod tests {
    use super::Table;

    #[test]
    fn quotes_hold_a_delimiter_and_end_with_their_line() {
        let table = Table::new("t", "\"a, b\", \"c, d\"\n\"1,2\n3, 4,\n");
        let rows: Vec<_> = table.rows().map(|row| row.cells).collect();
        assert_eq!(rows, [vec!["a, b", "c, d"], vec!["1,2"], vec!["3", "4"]]);
    }
}
