// SPDX-License-Identifier: GPL-2.0

//! Running `ip`, `tc` and `modprobe`. No shell is involved.

use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::{env, thread};

use anyhow::{bail, ensure, Context, Result};

/// A command that is found even where an ssh session's path lacks the sbin directories.
pub fn tool(program: &str) -> Command {
    let mut command = Command::new(program);
    let path = env::var("PATH").unwrap_or("/usr/bin:/bin".into());
    command
        .env("PATH", format!("{path}:/usr/sbin:/sbin"))
        .env("LC_ALL", "C");
    command
}

fn complaint(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr)
        .trim()
        .replace('\n', "; ")
}

/// What the command prints.
pub fn output(program: &str, arguments: &[&str]) -> Result<String> {
    let output = tool(program).args(arguments).stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot run {program}"))?;
    ensure!(
        output.status.success(),
        "{program} {}: {}",
        arguments.join(" "),
        complaint(&output)
    );
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// What `ip -json` prints.
pub fn ip_json(arguments: &[&str]) -> Result<serde_json::Value> {
    let text = output("ip", &[&["-json"], arguments].concat())?;
    Ok(serde_json::from_str(if text.trim().is_empty() {
        "[]"
    } else {
        &text
    })?)
}

/// Gives `lines` to one `ip` or `tc` process, which stops at the first that fails.
pub fn batch(program: &str, lines: &[String]) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    let mut command = tool(program);
    command
        .args(["-batch", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut child = command
        .spawn()
        .with_context(|| format!("cannot run {program}"))?;
    let (mut input, script) = (
        child.stdin.take().context("no pipe")?,
        lines.join("\n") + "\n",
    );
    thread::spawn(move || input.write_all(script.as_bytes()));
    let output = child.wait_with_output()?;
    if output.status.success() {
        return Ok(());
    }
    let complaint = complaint(&output);
    let (cause, number) = complaint
        .rsplit_once("; Command failed -:")
        .unwrap_or((&complaint, ""));
    match number
        .parse()
        .ok()
        .and_then(|number: usize| lines.get(number.checked_sub(1)?))
    {
        Some(line) => bail!("{program} {line}: {cause}"),
        None => bail!("{program}: {complaint}"),
    }
}
