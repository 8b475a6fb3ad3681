// SPDX-License-Identifier: GPL-2.0

//! Names by which the parts of a file refer to each other.

use anyhow::Result;

use super::{suggest, Item};

/// The index of the name in `item` among `names`.
pub fn find<'a>(
    item: &Item,
    what: &str,
    names: impl IntoIterator<Item = &'a String> + Clone,
) -> Result<usize> {
    let name = item.text()?.to_lowercase();
    let index = names.clone().into_iter().position(|known| *known == name);
    index.ok_or_else(|| {
        item.error(format!(
            "no {what} is named `{name}`; {}",
            suggest(&name, names)
        ))
    })
}

/// Fails if `name` is among `taken`, and adds it.
pub fn claim(taken: &mut Vec<String>, name: &str, item: &Item) -> Result<()> {
    let cause = format!("the name `{name}` is already in use");
    item.get("name")
        .unwrap_or(item)
        .require(!taken.iter().any(|used| used == name), cause)?;
    taken.push(name.into());
    Ok(())
}
