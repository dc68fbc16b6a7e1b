//! What `cargo metadata` says about the packages of a workspace.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use crate::process::{cargo, output, root};

#[derive(Deserialize)]
struct Workspace {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) features: BTreeMap<String, Vec<String>>,
    /// The registries that it may go to; `None` means any.
    pub(crate) publish: Option<Vec<String>>,
    pub(crate) targets: Vec<Target>,
    pub(crate) dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
pub(crate) struct Target {
    pub(crate) kind: Vec<String>,
    pub(crate) src_path: PathBuf,
}

impl Target {
    /// Whether it is a library or a program.
    pub(crate) fn is_product(&self) -> bool {
        !["bench", "custom-build", "example", "test"].contains(&self.kind[0].as_str())
    }
}

#[derive(Deserialize)]
pub(crate) struct Dependency {
    pub(crate) name: String,
    rename: Option<String>,
    /// `None` for an ordinary dependency.
    pub(crate) kind: Option<DependencyKind>,
}

#[derive(Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DependencyKind {
    Dev,
    Build,
}

impl Dependency {
    /// What the manifest calls it.
    pub(crate) fn key(&self) -> &str {
        self.rename.as_ref().unwrap_or(&self.name)
    }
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
    packages_in(root())
}

pub(crate) fn packages_in(folder: &Path) -> Result<Vec<Package>> {
    let listing = output(cargo("metadata --no-deps --format-version 1").current_dir(folder))?;
    Ok(serde_json::from_str::<Workspace>(&listing)?.packages)
}
