//! Checks each library crate with no features, with each alone, and with all.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::process::{cargo, run};

#[derive(Deserialize)]
struct Workspace {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    features: BTreeMap<String, Vec<String>>,
    /// The registries that it may go to; `None` means any.
    publish: Option<Vec<String>>,
}

pub(crate) fn check() -> Result<()> {
    let listing = cargo("metadata --no-deps --format-version 1").output()?;
    ensure!(listing.status.success(), "{}", String::from_utf8_lossy(&listing.stderr));
    let Workspace { packages } = serde_json::from_slice(&listing.stdout)?;
    for Package { name, features, .. } in packages.iter().filter(|p| p.publish.is_none()) {
        let alone: Vec<&str> =
            features.keys().map(String::as_str).filter(|&f| f != "default").collect();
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
