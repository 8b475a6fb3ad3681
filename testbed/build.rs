// SPDX-License-Identifier: GPL-2.0

fn main() {
    // The binary embeds the bundled scenarios.
    println!("cargo::rerun-if-changed=scenarios");
}
