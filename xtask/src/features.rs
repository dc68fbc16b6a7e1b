//! Checks each library crate with no features, with each alone, and with all.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Deserialize;

use crate::process::{cargo, output, run};

#[derive(Deserialize)]
struct Workspace {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) features: BTreeMap<String, Vec<String>>,
    /// The registries that it may go to; `None` means any.
    publish: Option<Vec<String>>,
    targets: Vec<Target>,
}

#[derive(Deserialize)]
struct Target {
    kind: Vec<String>,
}

impl Package {
    pub(crate) fn is_published_library(&self) -> bool {
        self.publish.is_none() && self.targets.iter().any(|target| target.kind == ["lib"])
    }

    pub(crate) fn optional_features(&self) -> impl Iterator<Item = &str> {
        self.features.keys().map(String::as_str).filter(|&feature| feature != "default")
    }
}

pub(crate) fn packages() -> Result<Vec<Package>> {
    let listing = output(&mut cargo("metadata --no-deps --format-version 1"))?;
    Ok(serde_json::from_str::<Workspace>(&listing)?.packages)
}

pub(crate) fn check() -> Result<()> {
    // The pins show that no released item has come to need another feature.
    for package in packages()?.iter().filter(|p| p.publish.is_none() || p.name == "compat") {
        let (name, alone) = (&package.name, package.optional_features().collect::<Vec<_>>());
        // Clippy has already built the only form of a crate without features.
        let none = (!alone.is_empty()).then(String::new);
        let all = (alone.len() > 1).then(|| alone.join(","));
        for chosen in none.into_iter().chain(alone.iter().map(|&f| f.to_owned())).chain(all) {
            let options = format!("--package {name} --no-default-features --features={chosen}");
            run(&mut cargo(&format!("clippy --locked --quiet {options} -- -D warnings")))?;
        }
    }
    Ok(())
}
