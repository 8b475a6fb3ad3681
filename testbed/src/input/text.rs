// SPDX-License-Identifier: GPL-2.0

//! Text files, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{bail, ensure, Context, Result};
use chardetng::EncodingDetector;
use encoding_rs::{UTF_16BE, UTF_16LE};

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
    decode(&bytes).with_context(|| path.display().to_string())
}

fn decode(bytes: &[u8]) -> Result<String> {
    // A byte order mark overrides this. The detector knows nothing of UTF-16 that lacks one.
    let encoding = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => {
            let mut detector = EncodingDetector::new();
            detector.feed(bytes, true);
            // A lone `µs` is also a Chinese character, so this names a Western domain as a hint.
            detector.guess(Some(b"fr"), true)
        }
    };
    let (text, _, damaged) = encoding.decode(bytes);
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
    fn western_letters_are_not_taken_for_others() {
        for text in [
            "5µs",
            "1\u{a0}µs,2 µs",
            "# Zürich\n",
            "débit;délai",
            "± 5°",
            "# año",
        ] {
            let bytes: Vec<u8> = text.chars().map(|c| c as u8).collect();
            assert_eq!(decode(&bytes).unwrap(), text.replace('\u{a0}', " "));
        }
    }

    #[test]
    fn binary_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0\0\0").is_err());
    }
}
