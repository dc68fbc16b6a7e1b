//! The lines for a trait, which programs both use and implement.

use anyhow::{Context, Result};
use rustdoc_types::{Function, GenericBound, ItemEnum, Trait, Type};

use super::Pins;
use crate::pin::syntax::{Parameters, Scope, angled};

impl Pins<'_> {
    /// What a program can do with any type that implements a trait.
    pub(super) fn trait_users(&mut self, path: &str, definition: &Trait) -> Result<()> {
        let scope = Scope { this: "This", ..self.scope };
        let own = scope.parameters(&Parameters::default(), &definition.generics)?;
        let (bound, mut generics) = (format!("{path}{}", angled(&own.arguments())), own.clone());
        generics.add_type("This", vec![bound.clone(), "?Sized".into()]);
        let prefix = format!("<This as {bound}>");
        self.members(scope, &generics, &prefix, &definition.items);
        for supertrait in scope.bounds(&definition.bounds)? {
            self.meets(&generics, "This", &supertrait);
        }
        for item in definition.items.iter().map(|id| &scope.library.index[id]) {
            if let (Some(name), ItemEnum::AssocType { bounds, .. }) = (&item.name, &item.inner) {
                for bound in scope.bounds(bounds)?.iter().filter(|&bound| bound != "?Sized") {
                    self.meets(&generics, &format!("{prefix}::{name}"), bound);
                }
            }
        }
        if let Some(types) =
            self.associated_types(definition).filter(|_| definition.is_dyn_compatible)
        {
            let (mut arguments, mut generics) = (own.arguments(), own);
            for name in types {
                arguments.push(format!("{name} = {name}"));
                generics.add_type(&name, Vec::new());
            }
            self.push("", &generics, &format!("(x: &dyn {path}{})", angled(&arguments)), "");
        }
        Ok(())
    }

    /// The associated types of a trait and its supertraits, unless another library defines one.
    fn associated_types(&self, definition: &Trait) -> Option<Vec<String>> {
        let Scope { library, names, .. } = self.scope;
        let mut types = self.own_types(definition);
        for bound in &definition.bounds {
            let GenericBound::TraitBound { trait_, .. } = bound else { continue };
            match library.index.get(&trait_.id).map(|item| &item.inner) {
                Some(ItemEnum::Trait(parent)) => types.extend(self.associated_types(parent)?),
                _ if names.of(library, trait_.id).ok()?.starts_with("std::marker") => {}
                _ => return None,
            }
        }
        Some(types)
    }

    fn own_types(&self, definition: &Trait) -> Vec<String> {
        let items = definition.items.iter().map(|id| self.get(id));
        let types = items.filter(|item| matches!(item.inner, ItemEnum::AssocType { .. }));
        types.filter_map(|item| item.name.clone()).collect()
    }

    /// An implementation with only what the trait requires, which fails once it requires more.
    pub(super) fn trait_implementers(&mut self, path: &str, definition: &Trait) -> Result<()> {
        let associated = self.own_types(definition);
        let scope = Scope { associated: &associated, ..self.scope };
        let mut generics = scope.parameters(&Parameters::default(), &definition.generics)?;
        let (bound, mut body) = (format!("{path}{}", angled(&generics.arguments())), Vec::new());
        // With a parameter, the supertraits can be assumed instead of implemented.
        generics.add_type("Any", Vec::new());
        generics.bound("Self", scope.bounds(&definition.bounds)?);
        for item in definition.items.iter().map(|id| self.get(id)) {
            let name = item.name.as_deref().context("an item of a trait has no name")?;
            match &item.inner {
                ItemEnum::AssocType { bounds, .. } => {
                    generics.add_type(name, scope.bounds(bounds)?);
                    body.push(format!("type {name} = {name};"));
                }
                ItemEnum::AssocConst { type_, value: None } => {
                    body.push(format!("const {name}: {} = panic!();", scope.ty(type_)?));
                }
                ItemEnum::Function(Function { sig, generics, has_body: false, .. }) => {
                    let own = scope.parameters(&Parameters::default(), generics)?;
                    let input = |(name, ty): &(String, Type)| {
                        Ok(format!(
                            "{}: {}",
                            if name == "self" { name } else { "_" },
                            scope.ty(ty)?
                        ))
                    };
                    let inputs =
                        sig.inputs.iter().map(input).collect::<Result<Vec<_>>>()?.join(", ");
                    let output = sig.output.as_ref().map_or(Ok("()".into()), |ty| scope.ty(ty))?;
                    let (declared, bounds) = (own.declaration(), own.where_clause());
                    body.push(format!(
                        "fn {name}{declared}({inputs}) -> {output}{bounds} {{ loop {{}} }}"
                    ));
                }
                _ => {}
            }
        }
        let parts: String = generics.names.iter().map(|name| format!("*const {name}, ")).collect();
        let (declared, bounds, body) =
            (generics.declaration(), generics.where_clause(), body.join(" "));
        let block = format!("impl{declared} {bound} for Own<({parts})>{bounds} {{ {body} }}");
        self.lines.insert(format!("const _: () = {{ struct Own<T>(T); {block} }};"));
        Ok(())
    }
}
