// SPDX-License-Identifier: GPL-2.0

//! SVG plots.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::series::DashedLineSeries;

use super::Section;
use crate::analysis::Traces;
use crate::input::units::show_exact;
use crate::results::Run;
use crate::scenario::{Figure, Measure, Quantity, Scenario};

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(90, 90, 90),
];
const FONT: (&str, u32) = ("sans-serif", 15);
const WIDTH: u32 = 560;
pub const MAX_POINTS: usize = 300;
const MAX_LINES: usize = 3 * COLOURS.len();
const LEGEND_ROW: i32 = 18;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

fn svg(height: u32, draw: impl FnOnce(&Canvas) -> Result<()>) -> Result<String> {
    let mut text = String::new();
    {
        let canvas = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
        canvas.fill(&WHITE)?;
        draw(&canvas)?;
        canvas.present()?;
    }
    Ok(text)
}

fn legend_height(lines: &[Line]) -> i32 {
    LEGEND_ROW * (lines.len() as i32 + 2).div_euclid(3) + 8
}

fn frame<'a, 'b>(canvas: &'a Canvas<'b>, legend: i32) -> ChartBuilder<'a, 'a, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(canvas);
    builder
        .margin(10)
        .margin_top(legend)
        .x_label_area_size(38)
        .y_label_area_size(58);
    builder
}

/// A line's entry in the legend.
fn label(canvas: &Canvas, index: i32, name: String) -> Result<()> {
    let (x, y) = (70 + 160 * (index % 3), 12 + LEGEND_ROW * (index / 3));
    let style = COLOURS[index as usize % COLOURS.len()].stroke_width(3);
    canvas.draw(&PathElement::new([(x, y), (x + 18, y)], style))?;
    Ok(canvas.draw(&Text::new(name, (x + 24, y - 5), FONT))?)
}

#[derive(Default)]
pub struct Line {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Dashed levels, each with its start and end.
    pub levels: Vec<(f64, f64, f64)>,
}

/// Lines on axes that start from 0.
pub struct Chart {
    pub x_name: String,
    pub x_end: f64,
    pub y_name: String,
    pub lines: Vec<Line>,
    /// Where to draw upright lines.
    pub marks: Vec<f64>,
}

impl Chart {
    pub fn over_time(scenario: &Scenario, y_name: String, lines: Vec<Line>) -> Self {
        let marks = scenario
            .events
            .iter()
            .map(|event| event.at)
            .take(MAX_POINTS)
            .collect();
        Self {
            x_name: "time (s)".into(),
            x_end: scenario.duration,
            y_name,
            lines,
            marks,
        }
    }

    pub fn draw(mut self) -> Result<String> {
        self.lines.truncate(MAX_LINES);
        let heights = self
            .lines
            .iter()
            .flat_map(|line| &line.points)
            .map(|point| point.1);
        let top = heights.fold(1e-3, f64::max) * 1.08;
        let legend = legend_height(&self.lines);
        svg(270 + legend as u32, |canvas| {
            let mut chart = frame(canvas, legend).build_cartesian_2d(0.0..self.x_end, 0.0..top)?;
            chart
                .configure_mesh()
                .max_light_lines(0)
                .bold_line_style(BLACK.mix(0.08))
                .y_labels(7)
                .x_desc(self.x_name)
                .y_desc(self.y_name)
                .x_label_formatter(&|x| show_exact(*x))
                .y_label_formatter(&|y| show_exact(*y))
                .label_style(FONT)
                .draw()?;
            for x in self.marks {
                chart.draw_series(LineSeries::new([(x, 0.0), (x, top)], BLACK.mix(0.4)))?;
            }
            for (index, line) in (0..).zip(self.lines) {
                let colour = COLOURS[index as usize % COLOURS.len()];
                chart.draw_series(LineSeries::new(line.points, colour.stroke_width(1)))?;
                for (from, to, level) in line.levels {
                    let ends = [(from, level.min(top)), (to, level.min(top))];
                    chart.draw_series(DashedLineSeries::new(ends, 8, 6, colour.stroke_width(2)))?;
                }
                label(canvas, index, line.name)?;
            }
            Ok(())
        })
    }
}

/// Lines with dots, on logarithmic axes.
pub fn logarithmic(x_name: &str, y_name: &str, mut lines: Vec<Line>) -> Result<String> {
    lines.truncate(MAX_LINES);
    let range = |of: fn(&(f64, f64)) -> f64| {
        let values = || lines.iter().flat_map(|line| &line.points).map(of);
        (values().fold(f64::MAX, f64::min).max(1e-6) / 2.0..values().fold(1e-6, f64::max) * 2.0)
            .log_scale()
    };
    let (xs, ys, legend) = (
        range(|point| point.0),
        range(|point| point.1),
        legend_height(&lines),
    );
    svg(270 + legend as u32, |canvas| {
        let mut chart = frame(canvas, legend).build_cartesian_2d(xs, ys)?;
        chart
            .configure_mesh()
            .light_line_style(BLACK.mix(0.03))
            .bold_line_style(BLACK.mix(0.08))
            .x_desc(x_name)
            .y_desc(y_name)
            .x_label_formatter(&|x| show_exact(*x))
            .y_label_formatter(&|y| show_exact(*y))
            .label_style(FONT)
            .draw()?;
        for (index, line) in (0..).zip(lines) {
            let colour = COLOURS[index as usize % COLOURS.len()];
            chart.draw_series(LineSeries::new(line.points, colour.filled()).point_size(2))?;
            label(canvas, index, line.name)?;
        }
        Ok(())
    })
}

/// A contender's ratios under each of some headings.
pub struct Strip {
    pub name: String,
    pub ratios: Vec<Vec<f64>>,
}

/// A dot for each ratio on a logarithmic axis, in a row for each heading.
pub fn strips(x_name: &str, headings: &[String], strips: &[Strip]) -> Result<String> {
    let all = || {
        strips
            .iter()
            .flat_map(|strip| strip.ratios.iter().flatten())
    };
    let (low, high) = all().fold((0.5, 2.0), |(low, high), x| (x.min(low), x.max(high)));
    let legend = LEGEND_ROW * strips.len().div_ceil(3) as i32 + 8;
    let (rows, row_height) = (headings.len() as f64, 10 + 7 * strips.len());
    svg(
        (legend as usize + 48 + row_height * headings.len()) as u32,
        |canvas| {
            let mut chart = frame(canvas, legend)
                .y_label_area_size(0)
                .margin_left(90)
                .build_cartesian_2d((low / 1.1..high * 1.1).log_scale(), rows..0.0)?;
            let area = chart.plotting_area();
            for (row, heading) in (0..).map(f64::from).zip(headings) {
                let (_, y) = chart.backend_coord(&(low, row + 0.5));
                canvas.draw(&Text::new(heading.as_str(), (8, y - 5), FONT))?;
                let ends = [(low / 1.1, row), (high * 1.1, row)];
                area.draw(&PathElement::new(ends, BLACK.mix(0.15)))?;
            }
            area.draw(&PathElement::new([(1.0, 0.0), (1.0, rows)], BLACK))?;
            for (index, strip) in (0..).zip(strips) {
                let style = COLOURS[index as usize % COLOURS.len()].mix(0.7).filled();
                let offset = f64::from(index + 1) / (strips.len() + 1) as f64;
                for (row, ratios) in (0..).map(f64::from).zip(&strip.ratios) {
                    for &ratio in ratios {
                        area.draw(&Circle::new((ratio, row + offset), 3, style))?;
                    }
                }
                label(canvas, index, strip.name.clone())?;
            }
            chart
                .configure_mesh()
                .disable_y_mesh()
                .light_line_style(BLACK.mix(0.04))
                .bold_line_style(BLACK.mix(0.08))
                .x_desc(x_name)
                .x_label_formatter(&|x| show_exact(*x))
                .label_style(FONT)
                .draw()?;
            Ok(())
        },
    )
}

/// `quantity` over time for each path, or each link that has a queue. Theory is dashed.
pub fn timeline(run: &Run, traces: &Traces, quantity: Quantity) -> Result<Option<String>> {
    let scenario = &run.trial.scenario;
    let steps = ((scenario.duration / scenario.interval) as usize).min(MAX_POINTS);
    let wanted = |measure: &Measure| {
        let present = measure
            .flow
            .is_none_or(|flow| scenario.flows[flow].count > 0);
        let place = scenario
            .fabric
            .as_ref()
            .map_or(measure.link, |_| measure.tier);
        let of_link = quantity == Quantity::Delay && place.is_some();
        measure.quantity == quantity && present && (measure.path.is_some() || of_link)
    };
    let measures: Vec<Measure> = Measure::all(scenario)
        .into_iter()
        .filter(wanted)
        .take(MAX_LINES)
        .collect();
    let Some(unit) = measures.first().map(Measure::unit) else {
        return Ok(None);
    };
    let line = |measure: &Measure| {
        let name = measure.name(scenario);
        let name = name.rsplit_once('.').map_or(&*name, |(subject, _)| subject);
        let single = measure
            .flow
            .is_some_and(|flow| scenario.flows[flow].paths.len() == 1);
        let levels = run.theory.0.iter().filter_map(|phase| {
            Some((
                phase.from,
                phase.to,
                phase
                    .value(scenario, measure)
                    .filter(|level| *level > 0.0)?,
            ))
        });
        Line {
            name: if single {
                name.trim_end_matches(".1")
            } else {
                name
            }
            .into(),
            points: traces.over_time(scenario, measure, steps),
            levels: levels.collect(),
        }
    };
    let what = match quantity {
        Quantity::Total => "rate",
        Quantity::Window => "window",
        Quantity::Sharing => "in the same group",
        _ => "queueing delay",
    };
    let lines: Vec<Line> = measures.iter().map(line).collect();
    if lines.iter().all(|line| line.points.is_empty()) {
        return Ok(None);
    }
    Chart::over_time(scenario, format!("{what} ({unit})"), lines)
        .draw()
        .map(Some)
}

/// A bar for each algorithm with its confidence interval, a line for theory and a ring for the paper.
pub fn comparison(section: &Section, figure: &Figure) -> Result<String> {
    let rows = &section.rows;
    let marks = rows.iter().flat_map(|row| {
        let ends = row
            .estimate(figure)
            .map(|e| (e.mean, e.ci95.unwrap_or(0.0).min(e.mean.abs())));
        let ends = [
            ends.map(|(mean, half)| mean - half),
            ends.map(|(mean, half)| mean + half),
        ];
        ends.into_iter()
            .chain([row.theory(figure), figure.paper_for(row.cc())])
            .flatten()
    });
    let (low, high) = marks.fold((0.0, 1e-9), |(low, high), mark: f64| {
        (mark.min(low), mark.max(high))
    });
    let (low, high) = (low * 1.08, high * 1.08);
    let longest = rows
        .iter()
        .map(|row| row.cc().to_string().len())
        .max()
        .unwrap_or(0)
        .min(40);

    svg(62 + 28 * rows.len() as u32, |canvas| {
        let mut chart = ChartBuilder::on(canvas)
            .margin(10)
            .margin_left(20 + 7 * longest as u32)
            .x_label_area_size(38)
            .build_cartesian_2d(low..high, rows.len() as f64..0.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .x_labels(8)
            .x_desc(figure.heading())
            .x_label_formatter(&|x| show_exact(*x))
            .label_style(FONT)
            .draw()?;
        for (index, row) in rows.iter().enumerate() {
            let y = index as f64 + 0.5;
            let (_, pixel) = chart.backend_coord(&(low, y));
            canvas.draw(&Text::new(row.cc().to_string(), (8, pixel - 5), FONT))?;
            let area = chart.plotting_area();
            if let Some(estimate) = row.estimate(figure) {
                let corners = [(0.0, y - 0.3), (estimate.mean, y + 0.3)];
                area.draw(&Rectangle::new(corners, COLOURS[5].filled()))?;
                let half = estimate.ci95.unwrap_or(0.0);
                let ends =
                    [-half, half].map(|offset| ((estimate.mean + offset).clamp(low, high), y));
                area.draw(&PathElement::new(ends, BLACK.stroke_width(2)))?;
            }
            if let Some(theory) = row.theory(figure) {
                area.draw(&PathElement::new(
                    [(theory, y - 0.42), (theory, y + 0.42)],
                    COLOURS[1].stroke_width(3),
                ))?;
            }
            if let Some(paper) = figure.paper_for(row.cc()) {
                area.draw(&Circle::new((paper, y), 5, BLACK.stroke_width(2)))?;
            }
        }
        Ok(())
    })
}
