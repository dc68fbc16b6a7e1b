//! Runs rustdoc on each library with each feature, and gathers the pins into modules.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;

use anyhow::{Context, Result};
use rustdoc_types::Crate;

use super::names::Names;
use crate::packages::{Package, packages};
use crate::process::{cargo, root, run};

const HEADER: &str = "// Written by `cargo xtask pin`. Never edit it.\n\n";

/// The name and the text of a file for each library, and of `mod.rs`.
pub(super) fn modules() -> Result<Vec<(String, String)>> {
    let (mut libraries, mut names) = (Vec::new(), Names::default());
    for package in packages()?.into_iter().filter(Package::is_published_library) {
        // A feature comes after those that it turns on, so that an item gets the least it needs.
        let mut features: Vec<&str> = package.optional_features().collect();
        features.sort_by_key(|&feature| {
            package.features[feature].iter().any(|other| package.features.contains_key(other))
        });
        let mut forms = Vec::new();
        for feature in std::iter::once("").chain(features) {
            let form = document(&package.name, feature)?;
            names.learn(&form);
            forms.push((feature.to_owned(), form));
        }
        libraries.push((package.name, forms));
    }
    let (mut files, mut list) = (Vec::new(), HEADER.to_owned());
    for (name, forms) in libraries {
        let (mut text, mut seen) = (HEADER.to_owned(), BTreeSet::new());
        for (feature, form) in &forms {
            for pin in super::rust::pins(form, &names) {
                match (seen.insert(pin.clone()), feature.as_str()) {
                    (false, _) => {}
                    (true, "") => writeln!(text, "{pin}")?,
                    (true, _) => writeln!(text, "#[cfg(feature = {feature:?})] {pin}")?,
                }
            }
        }
        let module = name.replace('-', "_");
        // It turns on every feature of the others, so their checks must be able to go without it.
        let gate = if name == "lsh-auto" { "#[cfg(feature = \"auto\")]\n" } else { "" };
        writeln!(list, "{gate}mod {module};")?;
        files.push((format!("{module}.rs"), text));
    }
    files.push(("mod.rs".into(), list));
    Ok(files)
}

fn document(package: &str, feature: &str) -> Result<Crate> {
    // JSON is unstable. Allowing it rebuilds some dependencies, so it has a folder of its own.
    let options = format!("--package {package} --features={feature} --target-dir target/pin");
    let json = "-Z unstable-options --output-format json";
    run(cargo(&format!("rustdoc --locked --quiet --lib {options} {json}"))
        .env("RUSTC_BOOTSTRAP", "1"))?;
    let path = root().join(format!("target/pin/doc/{}.json", package.replace('-', "_")));
    serde_json::from_slice(&fs::read(path)?).context("rustdoc-types must match this rustdoc")
}
