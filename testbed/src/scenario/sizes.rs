// SPDX-License-Identifier: GPL-2.0

//! A distribution of transfer sizes.

use anyhow::{ensure, Result};
use serde::{Deserialize, Serialize};

use super::files::Description;
use super::PACKET;
use crate::input::{units, Columns, Item, Row, Table};

const MAX_POINTS: usize = 100_000;
const MAX_SIZE: f64 = 1e15;

const INCOMPLETE: &str = "expected a size, and the share of transfers up to it";
// The keys for the two shapes in which distributions are commonly published.
const AFTER_A_MEAN: &str = r#"skip = 1, columns = ["size_B", "share"]"#;
const WITH_A_GAP: &str = r#"columns = ["size_packets", "", "share"], packet = "1460 B""#;

/// Sizes in bytes, each with the share of transfers that are no larger. Between two, sizes are
/// spread evenly. The last share is 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sizes(pub Vec<(f64, f64)>);

fn size(text: &str) -> Result<f64> {
    size_in(PACKET, text)
}

/// Where a packet has so many bytes.
fn size_in(packet: f64, text: &str) -> Result<f64> {
    let size = units::size(text).or_else(|refusal| {
        units::packets(text)
            .map(|packets| packets * packet)
            .ok_or(refusal)
    })?;
    ensure!(size <= MAX_SIZE, "`{text}` is more than 1000 TB");
    Ok(size)
}

/// Whether bare numbers run to 1 or to 100 shows in the last of them.
fn share(text: &str) -> Result<f64> {
    units::number(text).or_else(|_| units::share(text))
}

impl Sizes {
    pub fn always(size: f64) -> Self {
        Self(vec![(size, 1.0)])
    }

    /// From a list of pairs in a scenario.
    pub(super) fn read(item: &Item) -> Result<Self> {
        let mut sizes = Self(Vec::new());
        for pair in item.list() {
            let [first, second] = pair.list() else {
                return Err(pair.error("expected a size and a share, as in [\"10 KB\", \"50%\"]"));
            };
            let point = (first.read(size)?, second.read(share)?);
            sizes.push(point).map_err(|cause| pair.error(cause))?;
        }
        sizes.finish().map_err(|cause| item.error(cause))
    }

    pub(super) fn parse(name: &str, text: &str, said: &Description) -> Result<Self> {
        let table = Table::new(name, text);
        match &said.columns {
            Some(columns) => {
                let packet = said
                    .further("packet")
                    .map_or(Ok(PACKET), |item| item.read(units::size))?;
                Self::read_described(&table, columns, packet)
            }
            None => Self::read_plain(&table, said),
        }
    }

    fn read_described(table: &Table, columns: &Columns, packet: f64) -> Result<Self> {
        let (mut named, rows) = columns.locate(table)?;
        named.sort_by(|a, b| a.name.cmp(&b.name));
        let (shares, sizes) = match &named[..] {
            [shares, sizes] if (&*shares.name, &*sizes.name) == ("share", "size") => {
                (shares, sizes)
            }
            _ => {
                return Err(columns
                    .item
                    .error("the columns are a `size`, such as `size_KB`, and a `share`"))
            }
        };
        let size = |text: &str| {
            let cause = "has no unit; name the column as in `size_B` or `size_packets`";
            ensure!(units::number(text).is_err(), "`{text}` {cause}");
            size_in(packet, text)
        };
        Self::from_rows(table, rows, |row| {
            let point = sizes.read(row, size)?.zip(shares.read(row, share)?);
            point.ok_or_else(|| row.error(INCOMPLETE))
        })
    }

    /// From a file of two columns.
    fn read_plain(table: &Table, said: &Description) -> Result<Self> {
        let (_, header) = table.head();
        let (sizes_at, unit) = header.map_or((None, String::new()), |header| size_column(&header));
        Self::from_rows(
            table,
            table.rows().skip_while(|row| !row.is_numeric()),
            |row| {
                let filled: Vec<usize> = (0..row.cells.len())
                    .filter(|&at| !row.cells[at].is_empty())
                    .collect();
                let (first, second) = match filled[..] {
                    [first, second] if Some(second) == sizes_at => (second, first),
                    [first, second] => (first, second),
                    [_] => return Err(said.advise(row.error(INCOMPLETE), "sizes", AFTER_A_MEAN)),
                    _ => return Err(said.advise(row.error(INCOMPLETE), "sizes", WITH_A_GAP)),
                };
                let point = row
                    .read(first, &unit, size)?
                    .zip(row.read(second, "", share)?);
                Ok(point.unwrap_or_default())
            },
        )
    }

    fn from_rows<'a>(
        table: &Table,
        rows: impl Iterator<Item = Row<'a>>,
        point: impl Fn(&Row) -> Result<(f64, f64)>,
    ) -> Result<Self> {
        let (mut sizes, mut last) = (Self(Vec::new()), None);
        for row in rows {
            sizes.push(point(&row)?).map_err(|cause| row.error(cause))?;
            last = Some(row);
        }
        let last = last.ok_or_else(|| table.error("there are no rows of numbers"))?;
        sizes.finish().map_err(|cause| last.error(cause))
    }

    fn push(&mut self, (size, share): (f64, f64)) -> Result<()> {
        let (smaller, fewer) = self.0.last().copied().unwrap_or_default();
        ensure!(size >= smaller, "the sizes must not fall");
        ensure!(
            share >= fewer,
            "the shares must not fall: each counts all transfers up to its size"
        );
        ensure!(self.0.len() < MAX_POINTS, "more than {MAX_POINTS} sizes");
        self.0.push((size, share));
        Ok(())
    }

    fn finish(mut self) -> Result<Self> {
        let all = self.0.last().map_or(0.0, |point| point.1);
        let is_whole = |whole: f64| (all / whole - 1.0).abs() < 1e-6;
        ensure!(
            is_whole(1.0) || is_whole(100.0),
            "the last share must be 1 or 100%"
        );
        self.0.iter_mut().for_each(|point| point.1 /= all);
        Ok(self)
    }

    /// The size that `share` of the transfers do not exceed.
    pub fn quantile(&self, share: f64) -> f64 {
        let above = self.0.partition_point(|point| point.1 <= share);
        match (
            above.checked_sub(1).map(|below| self.0[below]),
            self.0.get(above),
        ) {
            (Some(low), Some(high)) => {
                low.0 + (high.0 - low.0) * (share - low.1) / (high.1 - low.1)
            }
            (Some((size, _)), None) | (None, Some(&(size, _))) => size,
            (None, None) => 0.0,
        }
    }

    pub fn mean(&self) -> f64 {
        let between = self
            .0
            .windows(2)
            .map(|pair| (pair[0].0 + pair[1].0) / 2.0 * (pair[1].1 - pair[0].1));
        self.0.first().map_or(0.0, |first| first.0 * first.1) + between.sum::<f64>()
    }
}

/// Which column a header gives the sizes, and in what unit.
fn size_column(header: &Row) -> (Option<usize>, String) {
    let found = (0..header.cells.len()).find_map(|column| {
        let (name, mut unit) = header.heading(column);
        let words = header.cells[column].to_lowercase();
        if words.contains("size") {
            // As in `flow size (KB)`.
            let last = unit.rsplit([' ', '_', '(', '[']).next().unwrap_or_default();
            unit = if last.eq_ignore_ascii_case("size") {
                ""
            } else {
                last
            }
            .into();
            return Some((Some(column), unit));
        }
        (!name.is_empty() && size(&format!("1 {name}")).is_ok()).then_some((Some(column), name))
    });
    found.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_as(line: &str, text: &str) -> Result<Sizes, String> {
        let document = Item::parse("f", line).unwrap();
        let said = Description::read(document.get("sizes").unwrap(), "packet").unwrap();
        Sizes::parse("s", text, &said).map_err(|error| error.to_string())
    }

    fn parse(text: &str) -> Result<Sizes, String> {
        parse_as("sizes = 's'", text)
    }

    #[test]
    fn the_refusal_of_a_published_file_shows_the_line_that_opens_it() {
        for text in ["2 1 0.25\n10 1 1\n", "7300.0\n2920 0.25\n14600 1\n"] {
            let error = parse(text).unwrap_err();
            let sizes = parse_as(error.lines().last().unwrap(), text).unwrap();
            assert_eq!(sizes.0, [(2920.0, 0.25), (14600.0, 1.0)]);
        }
        let error = parse_as("sizes = { file = 's', columns = ['size', 'share'] }", "5 1");
        assert!(error.unwrap_err().starts_with("s:1: `5` has no unit"));
    }

    #[test]
    fn sizes_are_spread_evenly_between_points() {
        let sizes = parse("1000 0.5\n3000 0.75\n11000 1\n").unwrap();
        let quantiles = [0.0, 0.4, 0.625, 0.875, 1.0].map(|share| sizes.quantile(share));
        assert_eq!(quantiles, [1000.0, 1000.0, 2000.0, 7000.0, 11000.0]);
        assert_eq!(sizes.mean(), 500.0 + 500.0 + 1750.0);
        for text in [
            "Flow size (KB);CDF\n1;0,5\n3;0,75\n11;1\n",
            "cdf,size\n50,1KB\n75,3 KB\n100,11000\n",
            "# web\n1 KB\t50%\n3 KB\t75%\n11 KB\t100%\n",
        ] {
            assert_eq!(parse(text).unwrap(), sizes, "{text}");
        }
    }

    #[test]
    fn a_bad_distribution_names_its_line_and_cause() {
        for (text, expected) in [
            ("size,share\n", "s: there are no rows"),
            ("10,0.5\n5,1", "s:2: the sizes must not fall"),
            ("10,0.7\n20,0.3", "s:2: the shares must not fall"),
            ("10,0.3\n20,0.7", "s:2: the last share must be 1"),
            ("10,0.3\n20", "s:2: expected a size, and the share"),
            ("10ms,1", "s:1: `10ms` is not a size"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.starts_with(expected), "{text:?}: {error}");
        }
    }
}
