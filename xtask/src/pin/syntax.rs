//! Rustdoc's types, bounds and generics as source text that compiles outside their crate.

use anyhow::{Result, bail};
use rustdoc_types::{
    AssocItemConstraintKind, Crate, GenericArg, GenericArgs, GenericBound, GenericParamDef,
    GenericParamDefKind, Generics, Path, Term, TraitBoundModifier, Type, WherePredicate,
};

use super::names::Names;

/// Generic parameters and their bounds.
#[derive(Debug, Clone, Default)]
pub(super) struct Parameters {
    pub(super) lifetimes: Vec<String>,
    /// The names of types and constants.
    pub(super) names: Vec<String>,
    declarations: Vec<String>,
    bounds: Vec<(String, Vec<String>)>,
}

impl Parameters {
    pub(super) fn add_type(&mut self, name: &str, bounds: Vec<String>) {
        if !self.names.iter().any(|known| known == name) {
            self.names.push(name.into());
            self.declarations.push(name.into());
        }
        self.bound(name, bounds);
    }

    pub(super) fn bound(&mut self, subject: &str, mut bounds: Vec<String>) {
        match self.bounds.iter_mut().find(|(known, _)| known == subject) {
            Some((_, known)) => {
                bounds.retain(|bound| !known.contains(bound));
                known.extend(bounds);
            }
            None if bounds.is_empty() => {}
            None => self.bounds.push((subject.into(), bounds)),
        }
    }

    pub(super) fn declaration(&self) -> String {
        angled(&[&self.lifetimes[..], &self.declarations].concat())
    }

    pub(super) fn arguments(&self) -> Vec<String> {
        [&self.lifetimes[..], &self.names].concat()
    }

    pub(super) fn where_clause(&self) -> String {
        let each =
            self.bounds.iter().map(|(subject, all)| format!("{subject}: {}", all.join(" + ")));
        let clause = each.collect::<Vec<_>>().join(", ");
        if clause.is_empty() { clause } else { format!(" where {clause}") }
    }
}

/// `<a, b>`, or nothing for an empty list.
pub(super) fn angled(list: &[String]) -> String {
    if list.is_empty() { String::new() } else { format!("<{}>", list.join(", ")) }
}

/// What the names in a signature stand for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) library: &'a Crate,
    pub(super) names: &'a Names,
    /// What to write for `Self`.
    pub(super) this: &'a str,
    /// What to write for an elided lifetime.
    pub(super) elided: &'a str,
    /// The associated types of `Self` that are parameters of the same name.
    pub(super) associated: &'a [String],
}

impl Scope<'_> {
    pub(super) fn ty(self, ty: &Type) -> Result<String> {
        Ok(match ty {
            Type::ResolvedPath(path) => self.path(path, Vec::new())?,
            Type::Generic(name) if name == "Self" => self.this.into(),
            Type::Generic(name) | Type::Primitive(name) => name.clone(),
            Type::Tuple(parts) if parts.len() == 1 => format!("({},)", self.ty(&parts[0])?),
            Type::Tuple(parts) => format!("({})", self.list(parts)?),
            Type::Slice(element) => format!("[{}]", self.ty(element)?),
            Type::Array { type_, len } => format!("[{}; {len}]", self.ty(type_)?),
            Type::ImplTrait(bounds) => format!("impl {}", self.bounds(bounds)?.join(" + ")),
            Type::DynTrait(object) => {
                let traits = object.traits.iter().map(|t| self.poly(&t.generic_params, &t.trait_));
                let lifetime = object.lifetime.iter().map(|name| Ok(self.lifetime(name)));
                format!("dyn {}", traits.chain(lifetime).collect::<Result<Vec<_>>>()?.join(" + "))
            }
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                let lifetime = self.lifetime(lifetime.as_deref().unwrap_or("'_"));
                let lifetime = if lifetime == "'_" { String::new() } else { lifetime + " " };
                let (access, target) = (if *is_mutable { "mut " } else { "" }, self.ty(type_)?);
                match **type_ {
                    Type::DynTrait(_) | Type::ImplTrait(_) => {
                        format!("&{lifetime}{access}({target})")
                    }
                    _ => format!("&{lifetime}{access}{target}"),
                }
            }
            Type::FunctionPointer(pointer) => {
                let inputs: Vec<_> = pointer.sig.inputs.iter().map(|(_, ty)| ty.clone()).collect();
                format!("fn{}", self.call(&inputs, pointer.sig.output.as_ref())?)
            }
            Type::QualifiedPath { name, self_type, trait_, .. } => {
                let owner = self.ty(self_type)?;
                match trait_ {
                    _ if owner == self.this && self.associated.contains(name) => name.clone(),
                    Some(path) => format!("<{owner} as {}>::{name}", self.path(path, Vec::new())?),
                    None => format!("{owner}::{name}"),
                }
            }
            other => bail!("there is no text for {other:?}"),
        })
    }

    /// A path with its arguments, and `more` after them.
    pub(super) fn path(self, path: &Path, more: Vec<String>) -> Result<String> {
        let (name, mut list) = (self.names.of(self.library, path.id)?, Vec::new());
        match path.args.as_deref() {
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                return Ok(name + &self.call(inputs, output.as_ref())?);
            }
            Some(GenericArgs::AngleBracketed { args, constraints }) => {
                for argument in args {
                    list.push(match argument {
                        GenericArg::Lifetime(name) => self.lifetime(name),
                        GenericArg::Type(ty) => self.ty(ty)?,
                        GenericArg::Const(constant) => constant.expr.clone(),
                        GenericArg::Infer => "_".into(),
                    });
                }
                for constraint in constraints {
                    let demand = match &constraint.binding {
                        AssocItemConstraintKind::Equality(Term::Type(ty)) => {
                            format!(" = {}", self.ty(ty)?)
                        }
                        AssocItemConstraintKind::Constraint(bounds) => {
                            format!(": {}", self.bounds(bounds)?.join(" + "))
                        }
                        other => bail!("there is no text for {other:?}"),
                    };
                    list.push(format!("{}{demand}", constraint.name));
                }
            }
            _ => {}
        }
        Ok(name + &angled(&[list, more].concat()))
    }

    pub(super) fn bounds(self, bounds: &[GenericBound]) -> Result<Vec<String>> {
        let text = |bound: &GenericBound| match bound {
            GenericBound::TraitBound { modifier: TraitBoundModifier::Maybe, .. } => {
                Ok("?Sized".into())
            }
            GenericBound::TraitBound { trait_, generic_params, .. } => {
                self.poly(generic_params, trait_)
            }
            GenericBound::Outlives(name) => Ok(self.lifetime(name)),
            GenericBound::Use(captured) => {
                use rustdoc_types::PreciseCapturingArg::{Lifetime, Param};
                let names =
                    captured.iter().map(|(Lifetime(name) | Param(name))| self.lifetime(name));
                Ok(format!("use<{}>", names.collect::<Vec<_>>().join(", ")))
            }
        };
        bounds.iter().map(text).collect()
    }

    /// `outer`, with these generics after its own.
    pub(super) fn parameters(self, outer: &Parameters, generics: &Generics) -> Result<Parameters> {
        let mut all = outer.clone();
        for GenericParamDef { name, kind } in &generics.params {
            match kind {
                GenericParamDefKind::Lifetime { outlives } => {
                    if !all.lifetimes.contains(name) && name != "'_" {
                        all.lifetimes.push(name.clone());
                    }
                    all.bound(name, outlives.clone());
                }
                GenericParamDefKind::Type { is_synthetic: true, .. } => {}
                GenericParamDefKind::Type { bounds, .. } => {
                    all.add_type(name, self.bounds(bounds)?)
                }
                GenericParamDefKind::Const { .. } if all.names.contains(name) => {}
                GenericParamDefKind::Const { type_, .. } => {
                    all.names.push(name.clone());
                    all.declarations.push(format!("const {name}: {}", self.ty(type_)?));
                }
            }
        }
        for predicate in &generics.where_predicates {
            match predicate {
                WherePredicate::BoundPredicate { type_, bounds, generic_params } => {
                    all.bound(&(binder(generic_params) + &self.ty(type_)?), self.bounds(bounds)?);
                }
                WherePredicate::LifetimePredicate { lifetime, outlives } => {
                    all.bound(lifetime, outlives.clone());
                }
                other => bail!("there is no text for {other:?}"),
            }
        }
        Ok(all)
    }

    fn list(self, types: &[Type]) -> Result<String> {
        Ok(types.iter().map(|ty| self.ty(ty)).collect::<Result<Vec<_>>>()?.join(", "))
    }

    /// `(A, B) -> C`, whose elided lifetimes are its own.
    fn call(self, inputs: &[Type], output: Option<&Type>) -> Result<String> {
        let inner = Self { elided: "'_", ..self };
        let output = output.map(|ty| inner.ty(ty)).transpose()?.map(|ty| format!(" -> {ty}"));
        Ok(format!("({}){}", inner.list(inputs)?, output.unwrap_or_default()))
    }

    fn poly(self, lifetimes: &[GenericParamDef], path: &Path) -> Result<String> {
        Ok(binder(lifetimes) + &self.path(path, Vec::new())?)
    }

    fn lifetime(self, name: &str) -> String {
        if name == "'_" { self.elided } else { name }.into()
    }
}

fn binder(lifetimes: &[GenericParamDef]) -> String {
    let names: Vec<_> = lifetimes.iter().map(|lifetime| lifetime.name.clone()).collect();
    if names.is_empty() { String::new() } else { format!("for{} ", angled(&names)) }
}
