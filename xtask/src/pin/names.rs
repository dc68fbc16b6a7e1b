//! The paths by which another crate names items, which rustdoc knows by where they are defined.

use std::collections::HashMap;

use anyhow::{Context, Result};
use rustdoc_types::{Crate, Id, ItemEnum};

/// Every public path of a crate, with the item that it leads to.
pub(super) fn exports(library: &Crate) -> Vec<(String, Id)> {
    let name = library.index[&library.root].name.clone().unwrap_or_default();
    let (mut found, mut next) = (vec![(name, library.root)], 0);
    while let Some((prefix, id)) = found.get(next).cloned() {
        next += 1;
        let Some(ItemEnum::Module(module)) = library.index.get(&id).map(|item| &item.inner) else {
            continue;
        };
        for item in module.items.iter().map(|id| &library.index[id]) {
            let (name, id) = match &item.inner {
                ItemEnum::Use(import) => (Some(&import.name), import.id),
                _ => (item.name.as_ref(), Some(item.id)),
            };
            found.extend(name.zip(id).map(|(name, id)| (format!("{prefix}::{name}"), id)));
        }
    }
    found
}

/// From the place of an item's definition in the workspace to its shortest public path.
#[derive(Debug, Default)]
pub(super) struct Names(HashMap<Vec<String>, String>);

impl Names {
    pub(super) fn learn(&mut self, library: &Crate) {
        for (path, id) in exports(library) {
            if let Some(definition) = library.paths.get(&id).filter(|item| item.crate_id == 0) {
                self.0.entry(definition.path.clone()).or_insert(path);
            }
        }
    }

    pub(super) fn of(&self, library: &Crate, id: Id) -> Result<String> {
        let definition = &library.paths.get(&id).context("it names a private item")?.path;
        let parts: Vec<&str> = definition.iter().map(String::as_str).collect();
        // Other crates export an item from its top module, or from their root.
        Ok(match parts[..] {
            ["core" | "alloc" | "std", module, .., name] => format!("std::{module}::{name}"),
            ["serde" | "serde_core", module, .., name] => format!("serde::{module}::{name}"),
            [other, .., name] if !other.starts_with("lsh_") => format!("{other}::{name}"),
            _ => (self.0.get(definition).cloned())
                .with_context(|| format!("{} is private", parts.join("::")))?,
        })
    }
}
