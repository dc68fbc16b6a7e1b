//! `cargo xtask imports`: no circle of imports among the files of a crate.
//!
//! The rule is in docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, ensure};

use super::graph::cyclic_components;
use super::modules::{self, Module};
use super::resolve::definer;
use crate::packages::packages;

/// Checks the libraries and programs of the packages with these names, or else of all.
pub(crate) fn check(names: &[String]) -> Result<()> {
    let (packages, mut report) = (packages()?, String::new());
    for name in names {
        ensure!(
            packages.iter().any(|package| package.name == *name),
            "no package is called {name}"
        );
    }
    for package in packages.iter().filter(|p| names.is_empty() || names.contains(&p.name)) {
        for target in package.targets.iter().filter(|target| target.is_product()) {
            for circle in circles(&target.src_path)? {
                write!(report, "\n{} has a circle of imports:\n{circle}", package.name)?;
            }
        }
    }
    ensure!(report.is_empty(), "{report}\nMove what the files share into one that both import.");
    Ok(())
}

/// The file that a module continues: its own, unless it implements a type of its parent.
fn unit(modules: &[Module], id: usize) -> &Path {
    let module = &modules[id];
    let extends = |&parent: &usize| {
        module.file == modules[parent].file
            || module.implemented.iter().any(|path| definer(modules, id, path) == Some(parent))
    };
    module.parent.filter(extends).map_or(&module.file, |parent| unit(modules, parent))
}

/// Each circle in the crate whose root is `root`, as a line for each of its imports.
fn circles(root: &Path) -> Result<Vec<String>> {
    let modules = modules::read(root)?;
    let files: Vec<&Path> = modules.iter().map(|module| &*module.file).collect();
    let mut imports: BTreeMap<(usize, usize), BTreeSet<&str>> = BTreeMap::new();
    for (from, module) in modules.iter().enumerate().filter(|(_, module)| !module.is_test) {
        let has_glob = module.bindings.iter().any(|(name, _)| name == "*");
        // A lone word may be a field or a variable, and if it is imported, the import is listed.
        for path in module.named.iter().filter(|path| path.len() > 1 || has_glob) {
            if let Some(to) = definer(&modules, from, path).filter(|&to| files[to] != files[from]) {
                let item = path.iter().rfind(|&name| modules[to].defined.contains(name));
                imports.entry((from, to)).or_default().extend(item.or(path.last()).map(|s| &**s));
            }
        }
    }
    let edges: Vec<_> = imports.keys().map(|&(from, to)| (files[from], files[to])).collect();
    let folder = root.parent().unwrap_or(root);
    let name = |id: usize| modules[id].file.strip_prefix(folder).unwrap_or(&modules[id].file);
    let describe = |circle: &BTreeSet<&Path>| {
        let inside = imports
            .iter()
            .filter(|((from, to), _)| circle.contains(files[*from]) && circle.contains(files[*to]));
        let line = |(&(from, to), items): (&(usize, usize), &BTreeSet<&str>)| {
            let items = Vec::from_iter(items.iter().copied()).join(", ");
            format!("  {} -> {}: {items}\n", name(from).display(), name(to).display())
        };
        inside.map(line).collect()
    };
    let spans_units = |circle: &&BTreeSet<&Path>| {
        let inside = (0..modules.len()).filter(|&id| circle.contains(files[id]));
        inside.map(|id| unit(&modules, id)).collect::<BTreeSet<_>>().len() > 1
    };
    Ok(cyclic_components(&edges).iter().filter(spans_units).map(describe).collect())
}

#[cfg(test)]
mod tests {
    use super::circles;
    use crate::source::fixture::folder_of;

    fn found(files: &[(&str, &str)]) -> String {
        circles(&folder_of(files).path().join("lib.rs")).unwrap().join("\n")
    }

    #[test]
    fn a_circle_is_found_however_its_last_import_is_written() {
        let root = "mod a; mod b; pub use a::A; pub use a::A as Alias; pub use a::*;";
        for back in [
            "use crate::a::A;",
            "use crate::A;",
            "use crate::{Alias as _, b::{self}};",
            "use super::a::{self as first}; fn f(_: first::A) {}",
            "use super::*; fn f(_: A) {}",
            "fn f() { use crate::make; }",
            "fn f() { println!(\"{}\", self::super::a::A::NAME); }",
            "macro_rules! m { () => { $crate::a::generated() } }",
            "#[cfg(not(test))] mod inline { use crate::A; }",
            "mod inline { fn f(x: super::super::A) {} }",
        ] {
            let a = "use crate::b::B; pub struct A; pub const fn make() {}";
            let b = format!("pub struct B; {back}");
            let circle = found(&[("lib.rs", root), ("a.rs", a), ("b.rs", &b)]);
            assert!(circle.starts_with("  a.rs -> b.rs: B\n  b.rs -> a.rs: "), "{back}: {circle}");
        }
    }

    #[test]
    fn a_long_circle_lists_only_its_own_files() {
        let circle = found(&[
            ("lib.rs", "mod a; mod b; mod leaf; fn main() { a::f() }"),
            ("a.rs", "pub fn f() { crate::b::g(); crate::leaf::h() }"),
            ("b/mod.rs", "mod c; pub fn g() { c::c() }"),
            ("b/c.rs", "pub fn c() { crate::a::f() }"),
            ("leaf.rs", "pub fn h() {}"),
        ]);
        assert_eq!(circle, "  a.rs -> b/mod.rs: g\n  b/mod.rs -> b/c.rs: c\n  b/c.rs -> a.rs: f\n");
    }

    #[test]
    fn re_exports_docs_strings_and_tests_import_nothing() {
        let b = "/// Unlike [`crate::a::A`].\npub struct B; const NAME: &str = \"crate::a::A\";
                 fn f(a: u8, x: other::a::A) {} #[cfg(test)] mod tests { use crate::a::A; }";
        let root = "mod a; mod b; pub use a::A; pub(crate) use b::B; pub struct Shared;";
        let a = "use crate::{B, Shared}; pub struct A;";
        assert_eq!(found(&[("lib.rs", root), ("a.rs", a), ("b.rs", b)]), "");
    }

    #[test]
    fn a_child_is_part_of_its_parent_only_if_it_implements_the_parents_type() {
        let parent = "mod child; pub struct P<T>(T); pub trait Job {} fn f() { child::g() }";
        let with = |child: &str| {
            let child = format!("use super::{{Job, P}}; pub fn g() {{}} struct C; {child}");
            let other = ("other.rs", "pub fn i(_: crate::p::P<u8>) {}");
            found(&[
                ("lib.rs", "mod other; mod p;"),
                other,
                ("p/mod.rs", parent),
                ("p/child.rs", &child),
            ])
        };
        assert_eq!(with("impl<T: Fn() -> u8> P<T> {}"), "");
        assert_eq!(with("impl<T> From<C> for P<T> where T: Copy {}"), "");
        assert!(
            with("impl P<u8> {} fn h() { crate::other::i() }").contains("other.rs -> p/mod.rs")
        );
        for child in ["", "impl Job for C {}", "impl From<P<u8>> for C {}", "fn h() -> impl Job {}"]
        {
            assert!(with(child).contains("p/child.rs -> p/mod.rs: Job, P"), "{child}");
        }
    }
}
