// SPDX-License-Identifier: GPL-2.0

//! Running `ip`, `tc` and `modprobe`. No shell is involved.

use std::env;
use std::io::{Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::thread::{self, JoinHandle};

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

fn complaint(stderr: &[u8]) -> String {
    String::from_utf8_lossy(stderr).trim().replace('\n', "; ")
}

/// What the command prints.
pub fn output(program: &str, arguments: &[&str]) -> Result<String> {
    let output = tool(program).args(arguments).stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot run {program}"))?;
    ensure!(
        output.status.success(),
        "{program} {}: {}",
        arguments.join(" "),
        complaint(&output.stderr)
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

/// An `ip` or `tc` process that takes lines, and stops at the first that fails.
pub struct Batch {
    program: &'static str,
    child: Child,
    input: ChildStdin,
    complaints: JoinHandle<Vec<u8>>,
    given: Vec<String>,
}

impl Batch {
    pub fn start(program: &'static str) -> Result<Self> {
        let mut command = tool(program);
        command
            .args(["-batch", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .with_context(|| format!("cannot run {program}"))?;
        let (input, mut errors) = child
            .stdin
            .take()
            .zip(child.stderr.take())
            .context("no pipe")?;
        let complaints = thread::spawn(move || {
            let mut text = Vec::new();
            let _ = errors.read_to_end(&mut text);
            text
        });
        Ok(Self {
            program,
            child,
            input,
            complaints,
            given: Vec::new(),
        })
    }

    /// Does not wait for `lines` to be carried out.
    pub fn give(mut self, lines: &str) -> Result<Self> {
        self.given.extend(lines.lines().map(str::to_owned));
        match self.input.write_all(format!("{lines}\n").as_bytes()) {
            Ok(()) => Ok(self),
            Err(error) => self.finish().and(Err(error.into())),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        drop(self.input);
        if self.child.wait()?.success() {
            return Ok(());
        }
        let (program, complaint) = (
            self.program,
            complaint(&self.complaints.join().unwrap_or_default()),
        );
        let (cause, number) = complaint
            .rsplit_once("; Command failed -:")
            .unwrap_or((&complaint, ""));
        match number
            .parse()
            .ok()
            .and_then(|number: usize| self.given.get(number.checked_sub(1)?))
        {
            Some(line) => bail!("{program} {line}: {cause}"),
            None => bail!("{program}: {complaint}"),
        }
    }
}

pub fn batch(program: &'static str, lines: &[String]) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    Batch::start(program)?.give(&lines.join("\n"))?.finish()
}
