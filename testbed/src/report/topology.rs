// SPDX-License-Identifier: GPL-2.0

//! A drawing of a scenario's network: senders on the left, and a labelled box on each link.

use maud::{html, Markup};

use crate::scenario::Scenario;

const COLUMN: f64 = 135.0;
const ROW: f64 = 84.0;
const BOX: (f64, f64) = (156.0, 70.0);

/// Each node's column: the most hops by which data reaches it.
fn depths(scenario: &Scenario) -> Vec<usize> {
    let count = scenario.nodes.len();
    let mut depths = vec![0; count];
    for _ in 0..count {
        for link in &scenario.links {
            // The bound ends the climb where links form a cycle.
            depths[link.to] = depths[link.to].max(depths[link.from] + 1).min(count - 1);
        }
    }
    depths
}

pub fn draw(scenario: &Scenario) -> Markup {
    let depths = depths(scenario);
    let columns = depths.iter().max().map_or(1, |deepest| 2 * deepest + 2);
    let mut heights = vec![0usize; columns];
    let mut take_row = |column: usize, through: usize| {
        // A link that skips columns keeps its row clear in all of them.
        let span = column..=through.max(column);
        let row = heights[span.clone()].iter().copied().max().unwrap_or(0);
        heights[span].fill(row + 1);
        (45.0 + COLUMN * column as f64, ROW * (row as f64 + 0.5))
    };
    let nodes: Vec<(f64, f64)> = depths.iter().map(|depth| take_row(2 * depth, 0)).collect();
    let links = scenario.links.iter();
    let boxes: Vec<(f64, f64)> = links
        .map(|link| {
            take_row(
                2 * depths[link.from] + 1,
                (2 * depths[link.to]).saturating_sub(1),
            )
        })
        .collect();
    let width = nodes
        .iter()
        .chain(&boxes)
        .map(|place| place.0)
        .fold(0.0, f64::max)
        + 80.0;
    let height = ROW * heights.iter().copied().max().unwrap_or(1) as f64;

    html! {
        svg.topology xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (width) " " (height) }
            width=(width) role="img" aria-label="The network" {
            @for (link, &(x, y)) in scenario.links.iter().zip(&boxes) {
                @let (from, to) = (nodes[link.from], nodes[link.to]);
                @let (left, right) = (x - BOX.0 / 2.0, (x + BOX.0 / 2.0).max(to.0 - COLUMN + BOX.0 / 2.0));
                polyline points=(format!("{},{} {left},{y} {right},{y} {},{}", from.0, from.1, to.0, to.1)) {}
                @let lines = link.properties();
                @let tall = (14.0 * (lines.len() + 1) as f64 + 8.0).min(BOX.1 + 8.0);
                rect.limited[link.rate.is_some()] x=(left) y=(y - tall / 2.0) width=(BOX.0) height=(tall) rx="5" {}
                text.name x=(x) y=(y - tall / 2.0 + 15.0) { (link.name) }
                @for (row, line) in lines.iter().enumerate() {
                    text x=(x) y=(y - tall / 2.0 + 29.0 + 14.0 * row as f64) { (line) }
                }
            }
            @for (node, &(x, y)) in scenario.nodes.iter().zip(&nodes) {
                ellipse cx=(x) cy=(y) rx="38" ry="17" {}
                text.name x=(x) y=(y + 4.0) { (node.name) }
            }
        }
    }
}
