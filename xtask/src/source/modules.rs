//! The modules of one crate, with what each defines, imports and names.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use proc_macro2::{Delimiter, TokenTree};

use super::tokens::{self, Segments, group, is_mark, word};

const DEFINING_WORDS: [&str; 8] =
    ["const", "enum", "fn", "static", "struct", "trait", "type", "union"];

#[derive(Default)]
pub(super) struct Module {
    pub(super) file: PathBuf,
    pub(super) parent: Option<usize>,
    pub(super) children: BTreeMap<String, usize>,
    /// Whether it is compiled only for tests.
    pub(super) is_test: bool,
    pub(super) defined: BTreeSet<String>,
    /// The names that `use` binds, with their paths. A glob binds `*`.
    pub(super) bindings: Vec<(String, Segments)>,
    /// The paths in its code and in its private imports.
    pub(super) named: BTreeSet<Segments>,
    /// The types that it has `impl` blocks for.
    pub(super) implemented: Vec<Segments>,
    /// Its doc comments, and the files that they include.
    pub(super) docs: String,
}

/// What has been read of the current item.
#[derive(Default)]
struct Item {
    is_public: bool,
    /// Whether it has a name, after which `impl` can only start a type.
    is_named: bool,
    is_test: bool,
    path: Option<String>,
}

/// The modules of the crate whose root is the file `root`, which comes first.
pub(super) fn read(root: &Path) -> Result<Vec<Module>> {
    let mut modules = Modules(vec![Module { file: root.into(), ..Module::default() }]);
    modules.read_file(0, root.parent().context("a crate's root is in a folder")?)?;
    Ok(modules.0)
}

/// Whether the condition of a `cfg` is `test`, or `all(..)` with `test` among them.
fn implies_test(condition: &[TokenTree]) -> bool {
    match (word(condition.first()).as_deref(), group(condition.get(1), Delimiter::Parenthesis)) {
        (Some("all"), Some(all)) => all.split(|token| is_mark(Some(token), ',')).any(implies_test),
        (name, _) => name == Some("test"),
    }
}

struct Modules(Vec<Module>);

impl Modules {
    /// `folder` holds the files of the module's children.
    fn read_file(&mut self, module: usize, folder: &Path) -> Result<()> {
        let file = self.0[module].file.display().to_string();
        let text = fs::read_to_string(&self.0[module].file).context(file.clone())?;
        let stream = text.parse().map_err(|error| anyhow!("{file}: {error}"))?;
        self.scan(module, folder, &tokens::flat(stream), true)
    }

    fn scan(&mut self, id: usize, folder: &Path, mut rest: &[TokenTree], top: bool) -> Result<()> {
        let mut item = Item::default();
        while let [token, after @ ..] = rest {
            let (keyword, name) = (word(Some(token)), word(after.first()));
            match (keyword.as_deref(), name) {
                (Some("pub"), _) => item.is_public = true,
                (Some("mod"), Some(name)) => {
                    self.child(id, folder, name, after.get(1), &item)?;
                    item = Item::default();
                    rest = after.get(2..).unwrap_or_default();
                    continue;
                }
                // `use<..>` lists captured lifetimes.
                (Some("use"), _) if !is_mark(after.first(), '<') => {
                    let end = after.iter().take_while(|&token| !is_mark(Some(token), ';')).count();
                    let (module, found) = (&mut self.0[id], tokens::bindings(&[], &after[..end]));
                    if !item.is_public {
                        module.named.extend(found.iter().map(|(_, path)| path.clone()));
                    }
                    module.bindings.extend(found);
                    rest = &after[end..];
                    continue;
                }
                (Some("impl"), _) if top && !item.is_named => {
                    self.0[id].implemented.push(tokens::implemented_type(after));
                }
                (Some("macro_rules"), _) => self.0[id].defined.extend(word(after.get(1))),
                (Some(keyword), Some(name)) if top && DEFINING_WORDS.contains(&keyword) => {
                    item.is_named = true;
                    self.0[id].defined.insert(name);
                }
                (Some(_), _) => {
                    let (path, after) = tokens::path(rest);
                    self.0[id].named.insert(path);
                    rest = after;
                    continue;
                }
                (None, _) => {
                    if let Some(inside) = group(Some(token), Delimiter::Bracket) {
                        self.attribute(id, &inside, &mut item)?;
                    }
                    if let TokenTree::Group(inner) = token {
                        self.scan(id, folder, &tokens::flat(inner.stream()), false)?;
                    }
                    if is_mark(Some(token), ';') || group(Some(token), Delimiter::Brace).is_some() {
                        item = Item::default();
                    }
                }
            }
            rest = after;
        }
        Ok(())
    }

    fn attribute(&mut self, id: usize, inside: &[TokenTree], found: &mut Item) -> Result<()> {
        let text = |token: &TokenTree| token.to_string().trim_matches(['(', '"', ')']).to_owned();
        match (word(inside.first()).as_deref(), inside) {
            (Some("cfg"), [_, condition]) => {
                let condition = group(Some(condition), Delimiter::Parenthesis).unwrap_or_default();
                found.is_test |= implies_test(&condition);
            }
            (Some("path"), [_, _, path]) => found.path = Some(text(path)),
            (Some("doc"), [_, _, line]) => self.0[id].docs += &text(line),
            (Some("doc"), [_, _, _include, _, path]) => {
                let file = self.0[id].file.with_file_name(text(path));
                self.0[id].docs +=
                    &fs::read_to_string(&file).context(file.display().to_string())?;
            }
            _ => {}
        }
        Ok(())
    }

    fn child(
        &mut self,
        parent: usize,
        folder: &Path,
        name: String,
        body: Option<&TokenTree>,
        item: &Item,
    ) -> Result<()> {
        let (id, own_folder) = (self.0.len(), folder.join(&name));
        let (file, is_test) = (self.0[parent].file.clone(), self.0[parent].is_test);
        let is_test = is_test || item.is_test;
        self.0.push(Module { file, parent: Some(parent), is_test, ..Module::default() });
        self.0[parent].children.insert(name, id);
        if let Some(inline) = group(body, Delimiter::Brace) {
            return self.scan(id, &own_folder, &inline, true);
        }
        let Some(path) = &item.path else {
            let flat = own_folder.with_extension("rs");
            self.0[id].file = if flat.exists() { flat } else { own_folder.join("mod.rs") };
            return self.read_file(id, &own_folder);
        };
        self.0[id].file.set_file_name(path);
        self.read_file(id, &self.0[id].file.with_file_name(""))
    }
}
