// SPDX-License-Identifier: GPL-2.0

//! `[[flow]]`.

use std::collections::BTreeMap;

use anyhow::{bail, Result};
use mptcp_cc_laws::laws::Nmcc;
use mptcp_cc_laws::Law;
use serde::{Deserialize, Serialize};

use super::algorithm::{all_parameters, check_value};
use super::application::{self, Application, SocketOptions};
use super::files::Files;
use super::{is_default, Algorithm, Link, Matrix, Scenario, SinglePath};
use crate::input::{find, suggest, units, Fields, Item};

/// The kernel's path manager has room for eight endpoints.
pub const MAX_PATHS: usize = 8;
/// A packet starts with a time to live of 64.
const MAX_HOPS: usize = 32;
pub(super) const MAX_CONNECTIONS: usize = 10_000;

/// A number of like connections.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    pub name: String,
    /// The links of each subflow. The first path opens the connection.
    pub paths: Vec<Vec<usize>>,
    /// In a fabric: the hosts to pair. Each of `paths` is then its longest path, and stands for any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub matrix: Option<Matrix>,
    pub mptcp: bool,
    /// Whether the receiver speaks only TCP, so that MPTCP falls back.
    pub fallback: bool,
    /// Indexes of the paths that are backups.
    pub backup: Vec<usize>,
    /// `None` is the algorithm under test.
    pub cc: Option<Algorithm>,
    /// `None` is the sender's.
    pub receiver_cc: Option<String>,
    /// One value, or one for each path. An algorithm ignores the parameters that it lacks.
    pub parameters: BTreeMap<String, Vec<String>>,
    pub count: usize,
    /// When to open the connections, if before they start to send.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub connect: Option<f64>,
    pub start: f64,
    pub stop: f64,
    pub size: Option<u64>,
    /// The most that the application offers.
    pub app_rate: Option<f64>,
    /// `None` sends all that `size` and `app_rate` allow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub application: Option<Application>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub socket: SocketOptions,
    /// What picks out each path on an operator's own host.
    pub matches: Vec<String>,
}

impl Flow {
    pub(super) fn read(item: &Item, scenario: &Scenario, files: &Files) -> Result<Self> {
        const KEYS: [&str; 15] = [
            "name",
            "path",
            "paths",
            "protocol",
            "backup",
            "cc",
            "receiver_cc",
            "params",
            "count",
            "connect",
            "start",
            "duration",
            "size",
            "app_rate",
            "match",
        ];
        let fields = item.fields(
            "a flow",
            &[&KEYS[..], &application::KEYS, &Matrix::KEYS].concat(),
        )?;
        let ((paths, matrix), duration) = (read_way(fields, scenario)?, scenario.duration);
        let protocol = |text: &str| match text.to_lowercase().as_str() {
            "mptcp" => Ok((true, false)),
            "tcp" | "fallback" if paths.len() > 1 => bail!("a TCP flow has one path"),
            "tcp" => Ok((false, false)),
            "fallback" => Ok((true, true)),
            _ => bail!("the protocol is \"tcp\", \"mptcp\" or \"fallback\", not `{text}`"),
        };
        let (mptcp, fallback) = fields
            .read("protocol", protocol)?
            .unwrap_or((paths.len() > 1, false));
        let backup = fields.list("backup", MAX_PATHS)?.iter();
        let start = fields.read("start", units::time)?.unwrap_or(0.0);
        fields
            .at("start")
            .require(start < duration, "the flow starts after the scenario's end")?;
        let connect = fields.read("connect", units::time)?;
        let in_time = connect.is_none_or(|connect| connect < start);
        fields
            .at("connect")
            .require(in_time, "`connect` comes before `start`")?;
        let length = fields.read("duration", units::time)?.unwrap_or(duration);
        fields
            .at("duration")
            .require(length > 0.0, "a flow needs some time")?;
        let size = fields.read("size", units::size)?;
        fields.at("size").require(
            size.is_none_or(|size| size >= 1.0),
            "a size is at least a byte",
        )?;
        let app_rate = fields.read("app_rate", units::rate)?;
        fields
            .at("app_rate")
            .require(app_rate != Some(0.0), "a rate is above 0")?;
        let cc = fields.read("cc", Algorithm::parse)?;
        let plain = cc.as_ref().is_none_or(|cc| cc.path.is_none());
        fields.at("cc").require(
            plain,
            "`@` is for the algorithms to compare; give this flow one `path`",
        )?;
        let usual_count = matrix.as_ref().map_or(1, Matrix::usual_count);
        let count = fields
            .get("count")
            .map_or(Ok(usual_count), |count| count.whole(0, MAX_CONNECTIONS))?;
        let mut application = Application::read(fields, files)?;
        if let Some(Application::Series { lead, .. }) = application {
            let cause = "`lead` is as long as the flow, so no transfer would start";
            fields
                .at("lead")
                .require(lead < length.min(duration - start), cause)?;
        }
        if let (Some(application), Some(_)) = (&mut application, &matrix) {
            application.share_among(count);
        }

        Ok(Self {
            name: fields.need("name")?.name()?,
            mptcp,
            fallback,
            backup: backup
                .map(|path| Ok(path.whole(2, paths.len())? - 1))
                .collect::<Result<_>>()?,
            receiver_cc: fields
                .read("receiver_cc", Algorithm::parse)?
                .map(|cc| cc.name),
            parameters: read_parameters(fields, cc.as_ref(), paths.len())?,
            count,
            connect,
            start,
            stop: (start + length).min(duration),
            size: size
                .filter(|_| application.is_none())
                .map(|size| size as u64),
            app_rate,
            application,
            socket: SocketOptions::read(fields)?,
            matches: read_matches(fields, paths.len())?,
            cc,
            paths,
            matrix,
        })
    }

    pub fn algorithm<'a>(&'a self, under_test: &'a Algorithm) -> &'a Algorithm {
        self.cc.as_ref().unwrap_or(under_test)
    }

    /// The path to which `under_test` confines the flow, as plain TCP.
    pub fn confined_to(&self, under_test: &Algorithm) -> Option<usize> {
        match self.algorithm(under_test).path? {
            SinglePath::Index(path) => Some(path.min(self.paths.len() - 1)),
            SinglePath::Each => None,
        }
    }

    pub fn is_mptcp_under(&self, under_test: &Algorithm) -> bool {
        self.mptcp && self.confined_to(under_test).is_none()
    }

    pub fn is_series(&self) -> bool {
        matches!(self.application, Some(Application::Series { .. }))
    }
}

fn read_way(fields: Fields, scenario: &Scenario) -> Result<(Vec<Vec<usize>>, Option<Matrix>)> {
    let Some(fabric) = &scenario.fabric else {
        fields.forbid(&Matrix::KEYS, "needs a `[fabric]`")?;
        return Ok((read_paths(fields, &scenario.links)?, None));
    };
    fields.forbid(
        &["path", "paths", "match"],
        "does not go with a fabric, which chooses the paths; see `subflows`",
    )?;
    let subflows = fields
        .get("subflows")
        .map_or(Ok(1), |count| count.whole(1, MAX_PATHS))?;
    Ok((
        vec![fabric.longest_path(); subflows],
        Some(Matrix::read(fields, fabric)?),
    ))
}

fn read_paths(fields: Fields, links: &[Link]) -> Result<Vec<Vec<usize>>> {
    let items = match (fields.get("path"), fields.get("paths")) {
        (Some(_), Some(both)) => return Err(both.error("give `path` or `paths`, not both")),
        (Some(path), None) => std::slice::from_ref(path),
        (None, _) => fields.need("paths").and(fields.list("paths", MAX_PATHS))?,
    };
    fields
        .at("paths")
        .require(!items.is_empty(), "a flow needs a path")?;
    let mut paths: Vec<Vec<usize>> = Vec::new();
    for item in items {
        let path = read_path(item, links)?;
        let ends = |path: &[usize]| (links[path[0]].from, links[path[path.len() - 1]].to);
        let same_ends = paths.first().is_none_or(|first| ends(first) == ends(&path));
        let cause = format!(
            "path {} has other ends than path 1; check `from` of link `{}` and `to` of link `{}`",
            paths.len() + 1,
            links[path[0]].name,
            links[path[path.len() - 1]].name
        );
        item.require(same_ends, cause)?;
        paths.push(path);
    }
    Ok(paths)
}

fn read_path(item: &Item, links: &[Link]) -> Result<Vec<usize>> {
    item.require(
        (1..=MAX_HOPS).contains(&item.list().len()),
        "a path is a list of 1 to 32 links",
    )?;
    let mut path: Vec<usize> = Vec::new();
    for step in item.list() {
        let index = find(step, "link", links.iter().map(|link| &link.name))?;
        let link = &links[index];
        if let Some(before) = path.last().map(|&before| &links[before]) {
            let cause = format!(
                "`{}` does not start where `{}` ends",
                link.name, before.name
            );
            step.require(before.to == link.from, cause)?;
        }
        let returns = path.iter().any(|&earlier| links[earlier].from == link.to);
        step.require(
            !returns,
            format!("`{}` leads back to a node on the path", link.name),
        )?;
        path.push(index);
    }
    Ok(path)
}

fn read_parameters(
    fields: Fields,
    cc: Option<&Algorithm>,
    paths: usize,
) -> Result<BTreeMap<String, Vec<String>>> {
    let mut parameters = BTreeMap::new();
    for (name, item) in fields.get("params").map_or(Ok(&[][..]), Item::entries)? {
        let known = all_parameters().find(|parameter| parameter.name == name);
        if !cc.map_or(known.is_some(), |cc| cc.takes(name)) {
            let owner = cc.map_or("no algorithm has a".into(), |cc| {
                format!("{} has no", cc.name)
            });
            let names = all_parameters().map(|parameter| parameter.name);
            let hint = suggest(
                name,
                names.filter(|name| cc.is_none_or(|cc| cc.takes(name))),
            );
            return Err(item.error(format!("{owner} parameter `{name}`; {hint}")));
        }
        let values = item.list();
        let per_path = known.is_none_or(|parameter| parameter.per_path);
        item.require(
            values.len() == 1 || per_path,
            format!("`{name}` takes one value"),
        )?;
        let cause = format!("`{name}` takes one value, or one for each of the {paths} paths");
        item.require(values.len() == 1 || values.len() == paths, cause)?;
        let values = values
            .iter()
            .map(|value| value.read(|text| check_value(known, name, text)));
        parameters.insert(name.clone(), values.collect::<Result<_>>()?);
    }
    Ok(parameters)
}

fn read_matches(fields: Fields, paths: usize) -> Result<Vec<String>> {
    let items = fields.list("match", MAX_PATHS)?;
    let complete = items.is_empty() || items.len() == paths;
    fields.at("match").require(
        complete,
        format!("`match` takes one entry for each of the {paths} paths"),
    )?;
    let check = |text: &str| {
        let setting = format!("0 {text}=0");
        let parsed = Nmcc::PARAMETERS[0].parse(setting.as_bytes());
        match parsed
            .map(|(_, rules)| rules.collect::<Vec<_>>())
            .as_deref()
        {
            Ok([rule]) => Ok(rule.selector.to_string()),
            Ok(_) => bail!("`{text}` is not one match"),
            Err(error) => bail!("`{text}`: {}", error.problem),
        }
    };
    items.iter().map(|item| item.read(check)).collect()
}
