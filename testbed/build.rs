// SPDX-License-Identifier: GPL-2.0

fn main() {
    // The binary embeds the bundled scenarios and traces.
    println!("cargo::rerun-if-changed=scenarios");
    println!("cargo::rerun-if-changed=traces");
}
