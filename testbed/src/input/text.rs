// SPDX-License-Identifier: GPL-2.0

//! Text files, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, UTF_8, WINDOWS_1252};

/// A file that a person wrote.
pub fn read_file(path: &Path) -> Result<String> {
    read_up_to(path, 4)
}

/// A file that a program may have written, such as a trace.
pub fn read_data_file(path: &Path) -> Result<String> {
    read_up_to(path, 256)
}

fn read_up_to(path: &Path, mebibytes: u64) -> Result<String> {
    let limit = mebibytes << 20;
    let too_large = || format!("{}: larger than {mebibytes} MiB", path.display());
    ensure!(
        path.metadata().map_or(0, |file| file.len()) <= limit,
        too_large()
    );
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    // A pipe has no length to ask for.
    ensure!(bytes.len() as u64 <= limit, too_large());
    let text = || {
        if encoding_of(&bytes) == WINDOWS_1252 {
            eprintln!(
                "warning: {} is not UTF-8, and is read as Windows-1252",
                path.display()
            );
        }
        decode(&bytes)
    };
    text().with_context(|| path.display().to_string())
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [0, _, ..]) => UTF_16BE,
        (None, [_, 0, ..]) => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

fn decode(bytes: &[u8]) -> Result<String> {
    let (text, _, damaged) = encoding_of(bytes).decode(bytes);
    if damaged || text.contains('\0') {
        bail!("not a text file in UTF-8, UTF-16 or Latin-1");
    }
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    // A no-break space comes with text pasted from a page.
    Ok(text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " "))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_common_encoding_reads_alike() {
        let clean = "a = \"5 µs\"\nb = 1\n";
        let dos = clean.replace('\n', "\r\n");
        let wide = |bom: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{bom}{dos}")
                .encode_utf16()
                .flat_map(bytes)
                .collect()
        };
        for bytes in [
            format!("\u{feff}{dos}").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            dos.chars().map(|c| c as u8).collect(),
            wide("\u{feff}", u16::to_le_bytes),
            wide("\u{feff}", u16::to_be_bytes),
            wide("", u16::to_le_bytes),
        ] {
            assert_eq!(decode(&bytes).unwrap(), clean);
        }
    }

    #[test]
    fn binary_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0\0\0").is_err());
    }
}
