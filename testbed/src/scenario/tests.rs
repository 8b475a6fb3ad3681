// SPDX-License-Identifier: GPL-2.0

use super::{bundled_names, Override, Queue, Scenario, Source};

const BASE: &str = r#"duration = "10s"

[[link]]
name = "wifi"
from = "phone"
to = "server"
rate = "100 Mbps"
delay = "5ms"

[[link]]
name = "cell"
from = "phone"
to = "server"
rate = "10Mbit"
rtt = "60ms"

[[flow]]
name = "video"
paths = ["wifi", "cell"]
params = { omega = [0.75, 0.25] }
"#;

fn read(text: &str, overrides: &[&str]) -> Result<Vec<Scenario>, String> {
    let overrides: Vec<_> = overrides
        .iter()
        .map(|text| Override::parse(text).unwrap())
        .collect();
    let variants = Source::parse("f.toml", text).and_then(|s| s.variants(&[], &overrides));
    Ok(variants
        .map_err(|e| e.to_string())?
        .into_iter()
        .map(|v| v.scenario)
        .collect())
}

#[test]
fn every_bundled_scenario_is_valid() {
    assert!(bundled_names().contains(&"shared-bottleneck"));
    for name in bundled_names() {
        Source::open_bundled(name)
            .unwrap()
            .variants(&[], &[])
            .unwrap();
    }
}

#[test]
fn values_arrive_in_base_units_and_a_queue_holds_one_round_trip() {
    let scenario = &read(BASE, &[]).unwrap()[0];
    let (wifi, cell) = (&scenario.links[0], &scenario.links[1]);
    assert_eq!(
        (wifi.rate, wifi.delay, cell.delay),
        (Some(1e8), 0.005, 0.03)
    );
    assert!((wifi.buffer - 1e8 * 0.01 / 8.0 / 1448.0).abs() < 1e-6);
    assert!(scenario.flows[0].mptcp);
}

#[test]
fn letter_case_does_not_matter() {
    assert_eq!(read(&BASE.to_uppercase(), &[]), read(BASE, &[]));
    assert_eq!(
        read(&BASE.replacen("[[link]]", "[[Link]]", 1), &[]),
        read(BASE, &[])
    );
}

#[test]
fn a_mistake_names_its_line_and_cause() {
    for (from, to, expected) in [
        ("\"100 Mbps\"", "100", "f.toml:7: `100` is not a rate"),
        ("\"100 Mbps\"", "100Mbps", "f.toml:7: "),
        (
            "delay =",
            "dealy =",
            "f.toml:8: a link has no `dealy`; did you mean `delay`?",
        ),
        (
            "\"cell\"]",
            "\"cel\"]",
            "f.toml:19: no link is named `cel`; did you mean `cell`?",
        ),
        (
            "[\"wifi\", \"cell\"]",
            "[[\"wifi\", \"cell\"]]",
            "f.toml:19: `cell` does not start where",
        ),
        (
            "name = \"cell\"",
            "name = \"wifi\"",
            "f.toml:11: the name `wifi` is already in use",
        ),
        (
            "0.25]",
            "0]",
            "f.toml:20: omega = `0`: expected a decimal above 0",
        ),
        (
            "0.25]",
            "0.25, 1]",
            "f.toml:20: `omega` takes one value, or one for each",
        ),
        (
            "omega",
            "omgea",
            "f.toml:20: no algorithm has a parameter `omgea`",
        ),
        (
            "duration",
            "version = 2\nduration",
            "f.toml:1: this program reads version 1, not 2",
        ),
        (
            "duration",
            "cc = 'bailia'\nduration",
            "f.toml:1: unknown algorithm `bailia`; did you mean `balia`?",
        ),
        (
            "params",
            "count = 10001\nparams",
            "f.toml:20: `10001` is not a whole number from 0 to 10000",
        ),
        (
            "params",
            "start = '11s'\nparams",
            "f.toml:20: the flow starts after",
        ),
        ("name = \"video\"\n", "", "f.toml:17: a flow needs `name`"),
    ] {
        let error = read(&BASE.replacen(from, to, 1), &[]).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn overrides_multiply_and_take_the_blame_for_their_mistakes() {
    let sweep = read(BASE, &["link.cell.rate=1Mbit,2Mbit", "queue=red,ecn"]).unwrap();
    let seen: Vec<_> = sweep
        .iter()
        .map(|s| (s.links[1].rate.unwrap(), s.links[0].queue))
        .collect();
    assert_eq!(
        seen,
        [
            (1e6, Queue::Red),
            (1e6, Queue::Ecn),
            (2e6, Queue::Red),
            (2e6, Queue::Ecn)
        ]
    );
    let error = read(BASE, &["link.cell.rate=fast"]).unwrap_err();
    assert!(error.starts_with("--set link.cell.rate=fast: "), "{error}");
}

#[test]
fn scaling_keeps_the_length_of_a_sawtooth() {
    let sawtooth = |s: &Scenario| s.links[0].rate.unwrap() * s.links[0].delay.powi(2);
    let full = read(BASE, &[]).unwrap().remove(0);
    let slow = full.clone().scaled(25.0);
    assert_eq!(slow.links[0].rate, Some(4e6));
    assert!((sawtooth(&slow) / sawtooth(&full) - 1.0).abs() < 1e-9);
}

const FABRIC: &str = r#"
flow = [{ name = "load" }]

[fabric]
kind = "Fat-Tree"
k = 4
oversubscription = "4:1"
rate = "100 Mbit"
delay = "20us"
link = [{ name = "hot", from = "core2", buffer = "10 packets" }]
"#;

#[test]
fn a_fat_tree_has_al_fares_wiring_and_takes_overrides() {
    let scenario = &read(FABRIC, &[]).unwrap()[0];
    assert_eq!(
        (scenario.nodes.len(), scenario.links.len()),
        (64 + 8 + 8 + 4, 2 * (64 + 16 + 16))
    );
    let hot = scenario.links.iter().filter(|link| link.buffer == 10.0);
    let hot: Vec<&str> = hot.map(|link| link.name.as_str()).collect();
    assert_eq!(
        hot,
        ["core2-agg1", "core2-agg3", "core2-agg5", "core2-agg7"]
    );
    assert!((scenario.base_rtt(&scenario.flows[0].paths[0]) - 240e-6).abs() < 1e-12);
}

#[test]
fn a_bad_fabric_is_refused_with_the_cause() {
    for (change, cause) in [
        ("fabric.k=5", "`k` is even"),
        ("fabric.k=100", "from 2 to 10"),
        ("fabric.k=10", "1000 hosts are more than 512"),
        ("fabric.kind=torus", "not `torus`"),
        ("fabric.leaves=3", "is for a leaf-spine"),
        ("fabric.oversubscription=1.3", "would have 2.6 hosts"),
        ("fabric.oversubscription=1:0", "give `hosts_per_rack`"),
        ("fabric.delay=0", "at least 1 us"),
        ("fabric.balancer=0", "from 0.1 ms"),
        (
            "fabric.link.hot.from=core9",
            "no node or tier is named `core9`",
        ),
        ("fabric.link.hot.to=host1", "no link joins"),
        (
            "flow.load.count=65",
            "65 pairs of a permutation that has 64",
        ),
        ("flow.load.from=60-70", "within 1-64"),
        ("flow.load.path=x", "see `subflows`"),
        ("flow.load.name=core", "already in use"),
    ] {
        let error = read(FABRIC, &[change]).unwrap_err();
        assert!(error.contains(cause), "{change}: {error}");
    }
    let within_a_rack = [
        "flow.load.matrix=random",
        "flow.load.from=edge1",
        "flow.load.to=edge1",
    ];
    assert!(read(FABRIC, &within_a_rack)
        .unwrap_err()
        .contains("different racks"));
    assert!(read(BASE, &["flow.video.matrix=random"])
        .unwrap_err()
        .contains("needs a `[fabric]`"));
}

#[test]
fn paper_hosts_have_their_conditions_unless_the_scenario_says_otherwise() {
    let conditions = |overrides: &[&str]| {
        let scenario = read(BASE, &[&["hosts=Paper"], overrides].concat())
            .unwrap()
            .remove(0);
        let scheduler = &scenario.nodes[0].sysctls["net.mptcp.scheduler"];
        let switch = &scenario.flows[0].parameters["slow_start_exit"];
        format!("{scheduler} {}", switch[0])
    };
    assert_eq!(conditions(&[]), "minrtt 0");
    let own = [
        "sysctl.net.mptcp.scheduler=earliest",
        "flow.video.params.slow_start_exit=1",
    ];
    assert_eq!(conditions(&own), "earliest 1");
}

#[test]
fn paper_routers_need_no_module() {
    let variants = Source::open_bundled("two-paths")
        .unwrap()
        .variants(&[], &[]);
    let nodes = variants.unwrap().remove(0).scenario.nodes.into_iter();
    let scheduled = nodes.filter(|node| node.sysctls.contains_key("net.mptcp.scheduler"));
    assert_eq!(
        scheduled.map(|node| node.name).collect::<Vec<_>>(),
        ["s1", "d"]
    );
}

#[test]
fn a_lead_must_leave_time_for_a_transfer() {
    let with_lead = |lead| {
        read(
            BASE,
            &["flow.video.arrivals=5/s", "flow.video.size=1MB", lead],
        )
    };
    assert!(with_lead("flow.video.lead=9s").is_ok());
    let refusal = with_lead("flow.video.lead=10s").unwrap_err();
    assert!(refusal.contains("no transfer would start"), "{refusal}");
}
