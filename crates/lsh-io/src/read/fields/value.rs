//! What the fields that are compared become under the metric.

use super::field::{Field, Items, Kind};
use crate::error::excerpt;
use crate::read::printed::Notation;
use crate::read::rows::{Parsed, Shape};
use crate::{ReadOptions, Want};

/// The positions of the fields that make up a record's value.
#[derive(Clone)]
pub(in crate::read) enum Value {
    Text(usize),
    /// One text, of those that are not null with a space between.
    Joined(Vec<usize>),
    /// One text, of the messages of a conversation.
    Messages(usize),
    Vector(usize),
    Numbers(Vec<usize>),
    /// A list of strings or integers, as a set.
    Tokens(usize),
    /// What the field's text spells.
    Printed(usize, Notation),
}

impl Value {
    pub(in crate::read) fn positions(&self) -> &[usize] {
        match self {
            Self::Joined(all) | Self::Numbers(all) => all,
            Self::Text(at)
            | Self::Messages(at)
            | Self::Vector(at)
            | Self::Tokens(at)
            | Self::Printed(at, _) => std::slice::from_ref(at),
        }
    }

    pub(super) fn shape(&self, fields: &[Field], want: Want) -> Result<Shape, String> {
        match self {
            Self::Text(_) | Self::Joined(_) | Self::Messages(_) => Ok(Shape::Texts),
            Self::Numbers(all) => Shape::of_numbers(all.len(), want),
            Self::Vector(at) | Self::Printed(at, Notation::Vector) => match fields[*at].kind {
                Kind::Vector(width) => Shape::of_numbers(width, want),
                _ => Shape::of_numbers(fields[*at].bare_len.unwrap_or(0), want),
            },
            Self::Tokens(_) | Self::Printed(_, Notation::Tokens | Notation::Flags) => {
                Ok(Shape::Sets)
            }
            Self::Printed(_, Notation::Sparse) => Ok(Shape::Sparse),
            Self::Printed(_, Notation::Hex(hex)) => Shape::of_numbers(hex.bytes(), Want::Codes),
            Self::Printed(_, Notation::Hash) => Ok(Shape::HASH),
        }
    }

    pub(super) fn of(fields: &[Field], at: usize, options: &ReadOptions) -> Result<Self, String> {
        let (field, want) = (&fields[at], options.wanted());
        let takes_sets = options.sets || !field.is_printed;
        let refuse = |what: &str| match &*field.name {
            "" => Err(format!("it holds {what}")),
            name => Err(format!("the field {} holds {what}", excerpt(name))),
        };
        let or_printed = |notation, typed| match field.is_printed {
            true => Ok(Self::Printed(at, notation)),
            false => Ok(typed),
        };
        match (field.kind, want) {
            (Kind::Other, _) if field.name.is_empty() => {
                Err("its records are neither texts nor vectors, or other text comes before them"
                    .into())
            }
            (Kind::Other, _) => refuse("neither texts nor vectors"),
            (Kind::Number, Want::Codes) if !field.is_printed => {
                Ok(Self::Printed(at, Notation::Hash))
            }
            (Kind::Text | Kind::Number | Kind::Unknown, _)
                if options.hex && !field.has_full_hashes() =>
            {
                match field.hex {
                    Some(hex) => Ok(Self::Printed(at, Notation::Hex(hex))),
                    None => refuse("no hexadecimal codes, which --hex asks for"),
                }
            }
            (Kind::Text | Kind::Number, Want::Codes) if field.has_hashes() => {
                Ok(Self::Printed(at, Notation::Hash))
            }
            (Kind::Vector(_), Want::Texts) if takes_sets => match field.items {
                Items::Flags => Ok(Self::Printed(at, Notation::Flags)),
                Items::Integers => or_printed(Notation::Tokens, Self::Tokens(at)),
                Items::Fractions => {
                    refuse("vectors, but the metric (see --metric) takes text or sets")
                }
            },
            (Kind::Vector(_) | Kind::Sparse, Want::Texts) if !takes_sets => Ok(Self::Text(at)),
            (Kind::Vector(_), _) => or_printed(Notation::Vector, Self::Vector(at)),
            (Kind::Sparse, _) => Ok(Self::Printed(at, Notation::Sparse)),
            (Kind::Number, Want::Vectors) => Ok(Self::Numbers(vec![at])),
            (Kind::Text, Want::Vectors) if field.bare_len.is_some() => {
                Ok(Self::Printed(at, Notation::Vector))
            }
            (_, Want::Vectors) => refuse("no vectors, which the metric (see --metric) takes"),
            (Kind::Tokens, _) if takes_sets => or_printed(Notation::Tokens, Self::Tokens(at)),
            (Kind::Messages, _) => Ok(Self::Messages(at)),
            (Kind::Text | Kind::Number | Kind::Tokens | Kind::Unknown, _) => Ok(Self::Text(at)),
        }
    }

    /// Numbers make a vector. With a text among them, or for a metric of texts, they are text too.
    pub(super) fn of_several(fields: &[Field], all: &[usize], want: Want) -> Result<Self, String> {
        let kinds = || all.iter().map(|&at| fields[at].kind);
        let has_text = kinds()
            .any(|kind| matches!(kind, Kind::Text | Kind::Messages | Kind::Tokens))
            || kinds().all(|kind| kind == Kind::Unknown);
        check_scalars(fields, all, "--field")?;
        let are_numbers = want == Want::Vectors || want != Want::Texts && !has_text;
        Ok(if are_numbers { Self::Numbers(all.into()) } else { Self::Joined(all.into()) })
    }
}

/// Refuses a field of lists, where `option` needs single values.
pub(super) fn check_scalars(fields: &[Field], all: &[usize], option: &str) -> Parsed {
    let has_lists =
        |field: &&Field| !field.is_printed && matches!(field.kind, Kind::Vector(_) | Kind::Tokens);
    all.iter().map(|&at| &fields[at]).find(has_lists).map_or(Ok(()), |field| {
        Err(format!("{option} names {}, which holds lists", excerpt(&field.name)))
    })
}
