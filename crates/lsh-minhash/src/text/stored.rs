//! Serialising a [`Normalisation`], which with only the first three options is three Booleans.
//!
//! A format such as postcard names no fields, so it cannot leave one out. Later options therefore
//! share the third field, which is then a number whose lowest bit is `strip_accents`.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Normalisation;

const FOLD: u8 = 2;
const SPLIT: u8 = 4;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Normalisation")]
struct Fields {
    keep_case: bool,
    strip_punctuation: bool,
    strip_accents: Shared,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Shared {
    Flag(bool),
    Bits(u8),
}

impl Serialize for Normalisation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { keep_case, strip_punctuation, strip_accents: flag, fold, split_punctuation } =
            *self;
        let strip_accents = match FOLD * u8::from(fold) + SPLIT * u8::from(split_punctuation) {
            0 => Shared::Flag(flag),
            later => Shared::Bits(later | u8::from(flag)),
        };
        Fields { keep_case, strip_punctuation, strip_accents }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Normalisation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let names = &["keep_case", "strip_punctuation", "strip_accents"];
        let Fields { keep_case, strip_punctuation, strip_accents } =
            deserializer.deserialize_struct("Normalisation", names, FieldsVisitor)?;
        let bits = match strip_accents {
            Shared::Flag(flag) => flag.into(),
            Shared::Bits(bits @ ..8) => bits,
            Shared::Bits(bits) => {
                return Err(Error::invalid_value(Unexpected::Unsigned(bits.into()), &"0 to 7"));
            }
        };
        let [strip_accents, fold, split_punctuation] = [1, FOLD, SPLIT].map(|bit| bits & bit != 0);
        Ok(Self { keep_case, strip_punctuation, strip_accents, fold, split_punctuation })
    }
}

struct FieldsVisitor;

impl<'de> Visitor<'de> for FieldsVisitor {
    type Value = Fields;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the three fields of a Normalisation")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Fields, A::Error> {
        Fields::deserialize(MapAccessDeserializer::new(map))
    }

    /// Such a format may not say what type comes next, but then its Booleans are bytes.
    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Fields, A::Error> {
        let missing = |found| Error::invalid_length(found, &self);
        Ok(Fields {
            keep_case: fields.next_element()?.ok_or_else(|| missing(0))?,
            strip_punctuation: fields.next_element()?.ok_or_else(|| missing(1))?,
            strip_accents: fields.next_element_seed(Byte)?.ok_or_else(|| missing(2))?,
        })
    }
}

/// Asks for a byte, and takes a Boolean too.
struct Byte;

impl<'de> serde::de::DeserializeSeed<'de> for Byte {
    type Value = Shared;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Shared, D::Error> {
        deserializer.deserialize_u8(self)
    }
}

impl Visitor<'_> for Byte {
    type Value = Shared;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a Boolean or a byte")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Shared, E> {
        Ok(Shared::Flag(flag))
    }

    fn visit_u64<E: Error>(self, bits: u64) -> Result<Shared, E> {
        bits.try_into().map(Shared::Bits).map_err(E::custom)
    }
}
