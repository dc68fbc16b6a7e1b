//! Checks each library crate with no features, and with each alone. Clippy has checked it with all.

use anyhow::Result;

use crate::packages::packages;
use crate::process::{cargo, run};

pub(crate) fn check() -> Result<()> {
    // The pins show that no released item has come to need another feature.
    for package in packages()?.iter().filter(|p| p.publish.is_none() || p.name == "compat") {
        let (name, alone) = (&package.name, package.optional_features().collect::<Vec<_>>());
        // Clippy has already built the only form of a crate without features.
        let none = (!alone.is_empty()).then(String::new);
        for chosen in none.into_iter().chain(alone.iter().map(|&f| f.to_owned())) {
            let options = format!("--package {name} --no-default-features --features={chosen}");
            run(&mut cargo(&format!("clippy --locked --quiet {options} -- -D warnings")))?;
        }
    }
    Ok(())
}
