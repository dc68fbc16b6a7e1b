//! For each public item, a line of code that compiles only while the item serves as it does now.
//!
//! The lines use items as a program would, so an item may move behind a re-export or an alias.

mod traits;

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use rustdoc_types::{
    Attribute, Crate, Enum, Function, GenericParamDefKind, Generics, Id, Impl, Item, ItemEnum,
    Struct, StructKind, Type, VariantKind,
};

use super::names::{Names, exports};
use super::syntax::{Parameters, Scope, angled};

/// Marker traits that a program cannot name, or that say nothing of what it can do.
const UNPINNED: [&str; 6] =
    ["Freeze", "RefUnwindSafe", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin", "UnwindSafe"];

/// The lines for one crate. Whatever has none is reported on standard error.
pub(super) fn pins(library: &Crate, names: &Names) -> Vec<String> {
    let scope = Scope { library, names, this: "Self", elided: "'_", associated: &[] };
    let mut pins = Pins { scope, lines: BTreeSet::new() };
    let mut exports = exports(library);
    exports.sort();
    let mut all = Vec::new();
    for (path, id) in exports {
        all.push(format!("use {path} as _;"));
        if let Some(item) = library.index.get(&id) {
            let outcome = pins.item(&path, item);
            report(&path, outcome);
            all.extend(std::mem::take(&mut pins.lines));
        }
    }
    all
}

fn report(subject: &str, outcome: Result<()>) {
    if let Err(error) = outcome {
        eprintln!("not wholly pinned: {subject}: {error}");
    }
}

fn is_exhaustive(item: &Item) -> bool {
    !item.attrs.contains(&Attribute::NonExhaustive)
}

struct Pins<'a> {
    scope: Scope<'a>,
    lines: BTreeSet<String>,
}

impl<'a> Pins<'a> {
    fn get(&self, id: &Id) -> &'a Item {
        &self.scope.library.index[id]
    }

    /// Adds a function with this `signature`, which starts at the parenthesis.
    fn push(&mut self, qualifier: &str, generics: &Parameters, signature: &str, body: &str) {
        let (declared, bounds) = (generics.declaration(), generics.where_clause());
        let function = format!("{qualifier}fn f{declared}{signature}{bounds} {{ {body} }}");
        self.lines.insert(format!("const _: () = {{ {function} }};"));
    }

    /// Demands that `ty` meets `bound`.
    fn meets(&mut self, generics: &Parameters, ty: &str, bound: &str) {
        let signature = format!("(x: *const ({ty})) -> *const (impl {bound} + ?Sized)");
        self.push("", generics, &signature, "x");
    }

    fn item(&mut self, path: &str, item: &Item) -> Result<()> {
        let none = Parameters::default();
        match &item.inner {
            ItemEnum::Module(_) => {}
            ItemEnum::Function(function) => self.function(self.scope, &none, path, function)?,
            ItemEnum::Constant { type_, .. } => {
                let ty = Scope { elided: "'static", ..self.scope }.ty(type_)?;
                self.lines.insert(format!("const _: {ty} = {path};"));
            }
            ItemEnum::TypeAlias(alias) => {
                let (generics, ty) = self.declared(path, &alias.generics)?;
                let signature =
                    format!("(x: *const {ty}) -> *const {}", self.scope.ty(&alias.type_)?);
                self.push("", &generics, &signature, "x");
            }
            ItemEnum::Struct(structure) => {
                self.implementations(path, &structure.impls, Some(&structure.generics));
                self.structure(path, structure, is_exhaustive(item))?;
            }
            ItemEnum::Enum(choice) => {
                self.implementations(path, &choice.impls, Some(&choice.generics));
                self.enumeration(path, choice, is_exhaustive(item))?;
            }
            ItemEnum::Trait(definition) => {
                self.implementations(path, &definition.implementations, None);
                self.trait_users(path, definition)?;
                self.trait_implementers(path, definition)?;
            }
            other => bail!("there is no pin for a {:?}", other.item_kind()),
        }
        Ok(())
    }

    /// The parameters of a type, and the type with them. It pins their defaults too.
    fn declared(&mut self, path: &str, generics: &Generics) -> Result<(Parameters, String)> {
        let all = self.scope.parameters(&Parameters::default(), generics)?;
        let (mut given, mut defaults) = (Vec::new(), Vec::new());
        for parameter in &generics.params {
            match &parameter.kind {
                GenericParamDefKind::Type { default: Some(ty), .. } => {
                    defaults.push(self.scope.ty(ty)?);
                }
                _ => given.push(parameter.name.clone()),
            }
        }
        if !defaults.is_empty() {
            let (short, long) = (angled(&given), angled(&[given, defaults].concat()));
            self.push("", &all, &format!("(x: *const {path}{short}) -> *const {path}{long}"), "x");
        }
        let ty = format!("{path}{}", angled(&all.arguments()));
        Ok((all, ty))
    }

    /// A function with the same signature that calls `callee`.
    fn function(
        &mut self,
        scope: Scope<'_>,
        outer: &Parameters,
        callee: &str,
        function: &Function,
    ) -> Result<()> {
        let mut generics = scope.parameters(outer, &function.generics)?;
        let own = angled(&generics.names[outer.names.len()..]);
        let (mut inputs, mut arguments, mut result) = (Vec::new(), Vec::new(), scope);
        for (at, (name, ty)) in function.sig.inputs.iter().enumerate() {
            let mut input = scope;
            // Outside a method, the result does not borrow from the receiver by itself.
            if let ("self", Type::BorrowedRef { lifetime, .. }) = (name.as_str(), ty) {
                result.elided = lifetime.as_deref().unwrap_or("'this");
                generics.lifetimes.extend(lifetime.is_none().then(|| "'this".into()));
                input = result;
            }
            inputs.push(format!("a{at}: {}", input.ty(ty)?));
            arguments.push(format!("a{at}"));
        }
        let output = function.sig.output.as_ref().map_or(Ok("()".into()), |ty| result.ty(ty))?;
        let turbofish = if own.is_empty() { own } else { format!("::{own}") };
        self.push(
            if function.header.is_const { "const " } else { "" },
            &generics,
            &format!("({}) -> {output}", inputs.join(", ")),
            &format!("{callee}{turbofish}({})", arguments.join(", ")),
        );
        Ok(())
    }

    /// The functions and constants among `items`, as reached through `prefix`.
    fn members(&mut self, scope: Scope<'_>, generics: &Parameters, prefix: &str, items: &[Id]) {
        for id in items {
            let item = self.get(id);
            let path = format!("{prefix}::{}", item.name.as_deref().unwrap_or_default());
            let outcome = match &item.inner {
                ItemEnum::Function(function) => self.function(scope, generics, &path, function),
                ItemEnum::AssocConst { type_, .. } => Scope { elided: "'static", ..scope }
                    .ty(type_)
                    .map(|ty| self.push("const ", generics, &format!("() -> {ty}"), &path)),
                _ => Ok(()),
            };
            report(&path, outcome);
        }
    }

    fn implementations(&mut self, path: &str, blocks: &[Id], owner: Option<&Generics>) {
        for item in blocks.iter().filter_map(|id| self.scope.library.index.get(id)) {
            if let ItemEnum::Impl(block) = &item.inner {
                report(path, self.implementation(block, owner));
            }
        }
    }

    fn implementation(&mut self, block: &Impl, owner: Option<&Generics>) -> Result<()> {
        let is_unpinned = block.trait_.as_ref().is_some_and(|t| UNPINNED.contains(&&*t.path));
        if block.is_negative || block.blanket_impl.is_some() || is_unpinned {
            return Ok(());
        }
        let this = Scope { elided: "'any", ..self.scope }.ty(&block.for_)?;
        let (scope, mut generics) = (Scope { this: &this, ..self.scope }, Parameters::default());
        // Rustdoc leaves a type's own bounds out of its auto traits.
        if let Some(owner) = owner.filter(|_| block.is_synthetic) {
            generics = scope.parameters(&generics, owner)?;
        }
        generics = scope.parameters(&generics, &block.generics)?;
        let named = Scope { elided: "'any", ..scope };
        let mut types = Vec::new();
        for item in block.items.iter().filter_map(|id| self.scope.library.index.get(id)) {
            if let (Some(name), ItemEnum::AssocType { type_: Some(ty), .. }) =
                (&item.name, &item.inner)
            {
                types.push(format!("{name} = {}", named.ty(ty)?));
            }
        }
        let bound = block.trait_.as_ref().map(|path| named.path(path, types)).transpose()?;
        if bound.iter().chain([&this]).any(|text| text.contains("'any")) {
            generics.lifetimes.push("'any".into());
        }
        match bound {
            Some(bound) => self.meets(&generics, &this, &bound),
            None => self.members(scope, &generics, &format!("<{this}>"), &block.items),
        }
        Ok(())
    }

    /// Each field's name and type.
    fn fields(&self, this: &str, ids: &[Id]) -> Result<Vec<(&'a str, String)>> {
        let field = |id| match self.get(id) {
            Item { name: Some(name), inner: ItemEnum::StructField(ty), .. } => {
                Ok((name.as_str(), Scope { this, ..self.scope }.ty(ty)?))
            }
            _ => bail!("a field has no type"),
        };
        ids.iter().map(field).collect()
    }

    /// Makes a `ty` from all its fields, which fails once it has another.
    fn construct(&mut self, generics: &Parameters, ty: &str, path: &str, all: &[(&str, String)]) {
        let inputs: Vec<_> = all.iter().map(|(name, ty)| format!("a_{name}: {ty}")).collect();
        let values: Vec<_> = all.iter().map(|(name, _)| format!("{name}: a_{name}")).collect();
        let body = format!("{path} {{ {} }}", values.join(", "));
        self.push("", generics, &format!("({}) -> {ty}", inputs.join(", ")), &body);
    }

    fn structure(&mut self, path: &str, structure: &Struct, exhaustive: bool) -> Result<()> {
        let (generics, ty) = self.declared(path, &structure.generics)?;
        let (ids, is_whole) = match &structure.kind {
            StructKind::Unit => (Vec::new(), true),
            StructKind::Tuple(ids) => {
                (ids.iter().flatten().copied().collect(), !ids.contains(&None))
            }
            StructKind::Plain { fields, has_stripped_fields } => {
                (fields.clone(), !has_stripped_fields)
            }
        };
        let fields = self.fields(&ty, &ids)?;
        for (name, field) in &fields {
            let signature = format!("(x: &{ty}) -> *const ({field})");
            self.push("", &generics, &signature, &format!("&raw const x.{name}"));
        }
        match structure.kind {
            _ if !(exhaustive && is_whole) => {}
            StructKind::Unit => self.push("", &generics, &format!("() -> {ty}"), path),
            _ => self.construct(&generics, &ty, path, &fields),
        }
        Ok(())
    }

    fn enumeration(&mut self, path: &str, choice: &Enum, exhaustive: bool) -> Result<()> {
        let (generics, ty) = self.declared(path, &choice.generics)?;
        let mut arms = Vec::new();
        for id in &choice.variants {
            let item @ Item { name: Some(name), inner: ItemEnum::Variant(variant), .. } =
                self.get(id)
            else {
                bail!("a variant has no name");
            };
            let path = format!("{path}::{name}");
            let (ids, rest) = match &variant.kind {
                VariantKind::Plain => (Vec::new(), ""),
                VariantKind::Tuple(ids) => (ids.iter().flatten().copied().collect(), "(..)"),
                VariantKind::Struct { fields, .. } => (fields.clone(), " { .. }"),
            };
            if !is_exhaustive(item) {
                bail!("there is no pin for the fields of {path}, which is not exhaustive");
            }
            self.construct(&generics, &ty, &path, &self.fields(&ty, &ids)?);
            arms.push(format!("{path}{rest} => {{}}"));
        }
        if !exhaustive || choice.has_stripped_variants {
            arms.push("_ => {}".into());
        }
        let body = format!("match x {{ {} }}", arms.join(" "));
        self.push("", &generics, &format!("(x: {ty})"), &body);
        Ok(())
    }
}
