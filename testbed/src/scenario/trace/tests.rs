// SPDX-License-Identifier: GPL-2.0

use std::fs;

use super::*;
use crate::input::Item;
use crate::scenario::{Link, Source};

fn parse(text: &str) -> Result<Trace, String> {
    let name = Item::typed("t", "s");
    let said = Description::read(&name, "step").unwrap();
    Trace::parse("t", text, &said, 1500.0).map_err(|error| error.to_string())
}

/// The link with these keys, beside the files `a` and `b`, in a run of four seconds.
fn link(keys: &str, files: &[&str]) -> Result<Link, String> {
    let directory = tempfile::tempdir().unwrap();
    for (name, text) in ["a", "b"].iter().zip(files) {
        fs::write(directory.path().join(name), text).unwrap();
    }
    let text = format!(
        "duration = '4s'\nflow = [{{ name = 'f', path = 'l' }}]\n\
         [[link]]\nname = 'l'\nfrom = 's'\nto = 'd'\nrtt = '2ms'\n{keys}"
    );
    let source = Source::parse(directory.path().join("s.toml").to_str().unwrap(), &text).unwrap();
    let mut variants = source
        .variants(&[], &[])
        .map_err(|error| error.to_string())?;
    Ok(variants.remove(0).scenario.links.remove(0))
}

#[test]
fn a_file_is_read_as_the_scenario_describes_it() {
    for (keys, text) in [
        ("columns = ['time_s', 'rate_mbit']", "1\t30\n2\t0.5\n"),
        ("columns = ['time_s', 'rate_B/s']", "0,3750000\n1,62500\n"),
        ("columns = ['', 'rate_mbit', '', 'time_ms']", "7,30,20,100,x\n8,0.5,20,1100,y\n"),
        ("columns = ['rate', 'unit'], step = '1s'", "30,Mbits/sec\r\n500,Kbits/sec\r\n"),
        ("columns = ['rate', 'unit'], step = '1s'", "30 Mbits/sec\n500 Kbits/sec\n"),
        ("columns = ['rate_kbit'], step = '1s', skip = 1", "99\n30000 good\n500 bad\n"),
        ("columns = ['', 'rate_mbit'], step = '1s'", "mode,rate\nLTE,30\nHSPA,0.5\n"),
        (
            "columns = { DL_bitrate = 'rate_kbit' }, step = '1s'",
            "Drive 7\nDate,RSRP,DL_bitrate,Remark\n2019.12.16_13.40.04,-,30000,\"a, b\"\n2019.12.16_13.40.04,-99,500,\n",
        ),
    ] {
        let link = link(&format!("trace = {{ file = 'a', {keys} }}"), &[text]).unwrap();
        let rates = [0.0, 0.99, 1.0, 1.99, 2.0].map(|time| link.step_at(time).rate.unwrap());
        assert_eq!(rates, [30e6, 30e6, 0.5e6, 0.5e6, 30e6], "{keys}");
    }
}

#[test]
fn the_files_of_one_link_each_loop_by_themselves() {
    let keys = "trace = ['a', { file = 'b', columns = ['delay_ns', 'loss_flag'], step = '0.5s' }]";
    let link = link(
        keys,
        &[
            "time_s,rate_mbit\n0,8\n1,2\n",
            "5000000 0\n7000000 1\n9000000 0\n",
        ],
    )
    .unwrap();
    let state = |time| {
        let step = link.step_at(time);
        (step.rate.unwrap(), step.delay.unwrap(), step.loss.unwrap())
    };
    let expected = [
        (8e6, 0.005, 0.0),
        (2e6, 0.009, 0.0),
        (2e6, 0.005, 0.0),
        (8e6, 0.007, 1.0),
    ];
    assert_eq!([0.0, 1.0, 1.5, 2.0].map(state), expected);
}

#[test]
fn a_described_trace_gets_a_deep_buffer_and_a_bare_name_keeps_its_own() {
    let text = ["time_s,rate_mbit\n0,11.584\n"];
    // A packet takes a millisecond.
    assert_eq!(
        link("trace = { file = 'a' }", &text)
            .unwrap()
            .buffer
            .round(),
        250.0
    );
    assert_eq!(link("trace = 'a'", &text).unwrap().buffer, 16.0);
    assert_eq!(
        link("trace = { file = 'a' }\nbuffer = 40", &text)
            .unwrap()
            .buffer,
        40.0
    );
}

#[test]
fn the_refusal_of_a_published_file_shows_a_line_that_opens_it() {
    for text in [
        "1\t30.5\n2\t31\n",
        "7,30,20,21,0,0.01,100\n8,30,20,21,0,0.01,200\n",
        "12\n16\n9\n",
        "3.97,Mbits/sec\n4.43,Mbits/sec\n",
        "Second,Cell,DL bitrate\n1,A,30\n2,B,31\n",
        "time,rate\n1,30\n2,31\n",
    ] {
        let error = link("trace = 'a'", &[text]).unwrap_err();
        let line = error.lines().last().unwrap();
        assert!(
            line.trim()
                .starts_with("trace = { file = \"a\", columns = "),
            "{error}"
        );
        link(line, &[text]).unwrap();
    }
}

#[test]
fn a_bad_description_names_its_cause() {
    for (keys, cause) in [
        (
            "{ file = 'a', columns = ['time_s', 'rate'] }",
            "a:2: `30` has no unit",
        ),
        (
            "{ file = 'a', columns = ['time_s', 'rte_mbit'] }",
            "s.toml:8: a trace has no column `rte`",
        ),
        (
            "{ file = 'a', columns = ['', 'rate_mbit'] }",
            "needs `time` or a `step`",
        ),
        (
            "{ file = 'a', columns = ['time_s', 'rate_mbit'], step = '1s' }",
            "not both",
        ),
        (
            "{ file = 'a', columns = ['', 'loss_flag'], step = '1s' }",
            "not from 0 to 1",
        ),
        (
            "{ file = 'a', columns = ['', '', 'rate_mbit'], step = '1s' }",
            "no rows with numbers",
        ),
        (
            "{ file = 'a', columns = ['rate_mbit'], step = '0s' }",
            "at least 1 ms",
        ),
        (
            "{ file = 'a', columns = { t = 'time_s', sped = 'rate_mbit' } }",
            "did you mean `speed`?",
        ),
        ("{ file = 'a', columns = [] }", "names no column"),
        ("{ file = 'a', step = '1s' }", "`step` needs `columns`"),
        ("['cellular', 'satellite']", "set the same quantity"),
        ("[]", "names no file"),
    ] {
        let error = link(&format!("trace = {keys}"), &["t,speed\n1,30\n2,31\n"]).unwrap_err();
        assert!(error.contains(cause), "{keys}: {error}");
    }
}

#[test]
fn mahimahi_keeps_every_packet() {
    // One packet each millisecond is 12 Mbit/s, however long the file.
    for length in [1, 20, 1010] {
        let text: String = (1..=length).map(|ms| ms.to_string() + "\n").collect();
        let trace = parse(&text).unwrap();
        assert_eq!((trace.steps.len(), trace.at(7.0).rate), (1, Some(12e6)));
    }
    let gappy = parse("0\n0\n5\n45\n990\n2000\n").unwrap();
    let packets = gappy.mean(|step| step.rate).unwrap() * gappy.period / 12e3;
    assert!((packets - 6.0).abs() < 1e-9, "{packets}");
}

#[test]
fn columns_read_alike_however_they_were_saved_and_loop() {
    let clean = parse("time_s,rate_mbit,delay_ms\n0,10,5\n0.5,2.5,5\n1.5,0,20\n").unwrap();
    assert_eq!(clean.period, 2.5);
    assert_eq!(clean.at(3.0), clean.steps[1]);
    assert_eq!(
        (clean.at(3.0).rate, clean.at(2.4).delay),
        (Some(2.5e6), Some(0.02))
    );
    assert_eq!(clean.changes(4.0).collect::<Vec<_>>(), [0.5, 1.5, 2.5, 3.0]);
    for text in [
        "sep=;\nMy link;;\n\nTime (s);Rate (Mbit/s);RTT (ms);\n0;10;10;\n0,5;2,5;;\n;;\n1,5;0;40;",
        "# a comment\n\"delay\",\"time\",\"rate\"\n5ms, 0, 10 Mbps\n5ms,500ms,2500kbit\n20ms,1.5s,0",
        "time (s)  rate_mbit  delay\n1700000000 10 5 ms\n1700000000.5 2.5\n1700000001.5 0 20 ms",
    ] {
        assert_eq!(parse(text).unwrap(), clean, "{text}");
    }
}

#[test]
fn a_bad_trace_names_its_line_and_cause() {
    for (text, expected) in [
        ("", "t: the trace has no rows"),
        ("1\n\n5\n3\n", "t:4: the time goes backwards"),
        ("1\nx\n", "t:2: `x` does not start with a number"),
        ("1\n2.5\n", "t:2: expected a whole number"),
        ("0\n", "t: the last time is the trace's length"),
        ("0,1\n1,2\n", "t:1: Mahimahi's format has one number"),
        (
            "time_s,dealy_ms\n0,1",
            "t:1: a trace has no column `dealy`; did you mean `delay`?",
        ),
        ("rate_mbit,loss_%\n1,1", "t:1: a trace needs `time`"),
        ("time_s,loss_%\nn/a,1\n1,2", "t:2: `n/a` does not start"),
        ("time_s,loss_%\n#N/A,1\n1,2", "t:2: `#N/A` does not start"),
        ("time_s,rate\n0,10", "t:2: `10` has no unit"),
        (
            "time_s,loss_%\n0,1\n1,101",
            "t:3: `101 %` is more than 100%",
        ),
        ("time_s,loss_%\n0,1\n0,2", "t:3: each time must be"),
        (
            "time_s,loss_%\n0,1\n1,0,5",
            "t:3: more cells than the header",
        ),
        ("time_s,loss_%,delay_ms\n0,,1", "t:2: `loss` is missing"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.starts_with(expected), "{text:?}: {error}");
    }
}
