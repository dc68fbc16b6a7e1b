//! `cargo xtask dependencies`: every declared dependency is named in the code that gets it.
//!
//! rustc's `unused_crate_dependencies` judges each target alone, so it reports a dependency that
//! only another target of the package uses.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::modules::{self, Module};
use crate::packages::{DependencyKind, Package, packages_in};

/// Checks the workspaces in these folders.
pub(crate) fn check(workspaces: impl IntoIterator<Item: AsRef<Path>>) -> Result<()> {
    let mut found = Vec::new();
    for folder in workspaces {
        found.extend(unused_in_workspace(folder.as_ref())?);
    }
    ensure!(found.is_empty(), "unused dependencies:\n  {}", found.join("\n  "));
    Ok(())
}

fn unused_in_workspace(folder: &Path) -> Result<Vec<String>> {
    let (packages, mut found) = (packages_in(folder)?, Vec::new());
    for package in &packages {
        found.extend(unused_in_package(package)?);
    }
    let declared = packages.iter().flat_map(|package| &package.dependencies);
    let declared: BTreeSet<&str> = declared.map(|dependency| dependency.key()).collect();
    let manifest = fs::read_to_string(folder.join("Cargo.toml"))?;
    let unused = shared_dependencies(&manifest).filter(|name| !declared.contains(name));
    found.extend(unused.map(|name| format!("[workspace.dependencies]: {name}")));
    Ok(found)
}

/// The keys of `[workspace.dependencies]`, which `cargo metadata` does not list.
fn shared_dependencies(manifest: &str) -> impl Iterator<Item = &str> {
    let table = manifest.lines().skip_while(|&line| line != "[workspace.dependencies]").skip(1);
    let entries = table.take_while(|line| !line.starts_with('['));
    let entries = entries.filter(|line| line.starts_with(char::is_alphanumeric));
    entries.filter_map(|line| line.split([' ', '.', '=']).next())
}

fn unused_in_package(package: &Package) -> Result<Vec<String>> {
    let mut code = Vec::new();
    let has_product = package.targets.iter().any(|target| target.is_product());
    for target in &package.targets {
        for module in modules::read(&target.src_path)? {
            let kind = match target.kind[0].as_str() {
                "custom-build" => Some(DependencyKind::Build),
                // A package of nothing but benchmarks has its dependencies for them.
                _ if !has_product => None,
                _ if target.is_product() && !module.is_test => None,
                _ => Some(DependencyKind::Dev),
            };
            code.push((kind, module));
        }
    }
    let unused = package.dependencies.iter().filter(|dependency| {
        let name = dependency.key().replace('-', "_");
        let is_dev = dependency.kind == Some(DependencyKind::Dev);
        // A package depends on itself to turn on features for its tests.
        dependency.name != package.name
            && !code.iter().any(|(kind, module)| {
                (*kind == dependency.kind && names(module, &name))
                    || (is_dev && module.docs.contains(&format!("{name}::")))
            })
    });
    let table = |kind| match kind {
        None => "dependencies",
        Some(DependencyKind::Dev) => "dev-dependencies",
        Some(DependencyKind::Build) => "build-dependencies",
    };
    Ok(unused.map(|it| format!("{} [{}]: {}", package.name, table(it.kind), it.key())).collect())
}

fn names(module: &Module, name: &str) -> bool {
    let imported = module.bindings.iter().map(|(_, path)| path);
    let mut paths = module.named.iter().filter(|path| path.len() > 1).chain(imported);
    !module.children.contains_key(name) && paths.any(|path| path.first().is_some_and(|s| s == name))
}

#[cfg(test)]
mod tests {
    use super::unused_in_workspace;
    use crate::source::fixture::folder_of;

    #[test]
    fn each_table_is_checked_against_the_code_that_gets_it() {
        let manifest = r#"
[package]
name = "demo"
edition = "2024"
[workspace.dependencies]
in-code = "1"
# A comment.
nowhere = { version = "1" }
[dependencies]
in-code.workspace = true
renamed = { package = "original", version = "1" }
in-comment = "1"
only-in-tests = "1"
[dev-dependencies]
in-docs = "1"
in-tests = "1"
idle = "1"
[build-dependencies]
in-build = "1"
in-tests = "1"
"#;
        let library = "pub use renamed as r; // in_comment::f()
            /// `in_docs::f()`
            fn f(idle: u8) { dbg!(in_code::g()) }
            #[cfg(all(test, unix))] mod tests { use only_in_tests::T; }";
        let folder = folder_of(&[
            ("Cargo.toml", manifest),
            ("src/lib.rs", library),
            ("tests/a.rs", "use in_tests::*;"),
            ("build.rs", "fn main() { in_build::run() }"),
        ]);
        let expected = [
            "demo [dependencies]: in-comment",
            "demo [dependencies]: only-in-tests",
            "demo [dev-dependencies]: idle",
            "demo [build-dependencies]: in-tests",
            "[workspace.dependencies]: nowhere",
        ];
        assert_eq!(unused_in_workspace(folder.path()).unwrap(), expected);
    }
}
