//! The field to compare when the user names none. A choice that is not certain is refused.

use super::columns::coordinates;
use super::field::{Field, Items, Kind, find, list};
use super::names::{is_content, is_id, is_label, is_made_up, is_text, plain_name};
use super::value::Value;
use crate::read::printed::Notation;
use crate::{ReadOptions, Want};

/// How likely a field is to be what the user wants compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fit {
    /// The body of the record, by its name or its form.
    Content,
    /// Some text.
    Plain,
    /// Lists of tokens, which beside a text are mostly its tags.
    Set,
    /// URLs, codes or a few short values, which are compared only for want of anything else.
    Doubtful,
    Label,
    Number,
    No,
}

fn fit(field: &Field, options: &ReadOptions) -> Fit {
    let want = options.wanted();
    match (field.kind, want) {
        (Kind::Text | Kind::Number, _) if options.hex && field.is_printed => match field.hex {
            Some(_) if field.kind == Kind::Text || field.values().all(|it| it.len() >= 8) => {
                Fit::Content
            }
            Some(_) => Fit::Set,
            None => Fit::No,
        },
        (Kind::Text | Kind::Number, Want::Codes) if field.has_full_hashes() => Fit::Content,
        (Kind::Number, _) if want != Want::Texts => Fit::Number,
        (Kind::Vector(_), Want::Texts) if options.sets && field.items != Items::Fractions => {
            Fit::Set
        }
        (Kind::Vector(_) | Kind::Sparse, _) if want != Want::Texts => Fit::Content,
        (Kind::Text, Want::Vectors) => match field.bare_len {
            Some(1) => Fit::Number,
            Some(_) => Fit::Content,
            None => Fit::No,
        },
        (_, Want::Vectors) => Fit::No,
        (Kind::Messages, _) => Fit::Content,
        (Kind::Tokens, _) if options.sets || !field.is_printed => Fit::Set,
        (Kind::Tokens, _) => Fit::Plain,
        (Kind::Text, _) if is_content(&field.name) && !field.has_references() => Fit::Content,
        (Kind::Text, _) if is_label(&field.name) && field.is_within(4) => {
            if field.repeats(2) {
                Fit::Label
            } else {
                Fit::Doubtful
            }
        }
        (Kind::Text, _) if field.has_codes() || field.is_within(3) && field.repeats(4) => {
            Fit::Doubtful
        }
        (Kind::Text, _) => Fit::Plain,
        _ => Fit::No,
    }
}

/// An index with fractions is a measure, such as one of prices.
fn names_rows(field: &Field) -> bool {
    let has_fraction = |value: &str| value.parse::<f64>().is_ok_and(|it| it.fract().abs() > 0.0);
    is_id(&field.name) && !(plain_name(&field.name) == "index" && field.values().any(has_fraction))
}

/// `others` are the fields that have another use, and `earlier` names those compared in the input
/// before this one.
pub(super) fn guess(
    fields: &[Field],
    others: &[usize],
    earlier: &[String],
    options: &ReadOptions,
) -> Result<Value, String> {
    let (want, value) = (options.wanted(), |at| Value::of(fields, at, options));
    if fields.len() == 1 {
        return value(0);
    }
    let row_names = fields.iter().position(|field| !is_made_up(&field.name)).unwrap_or(0);
    let is_free =
        |&at: &usize| at >= row_names && !others.contains(&at) && !names_rows(&fields[at]);
    let mut fits: Vec<(usize, Fit)> =
        (0..fields.len()).filter(is_free).map(|at| (at, fit(&fields[at], options))).collect();
    // Beside a field that is plainly the text, messages are its comments, or itself in another form.
    if fits.iter().any(|&(at, fit)| fit == Fit::Content && is_text(&fields[at].name)) {
        fits.retain(|&(at, _)| fields[at].kind != Kind::Messages);
    }
    let those = |wanted: &[Fit]| -> Vec<usize> {
        fits.iter().filter(|(_, fit)| wanted.contains(fit)).map(|&(at, _)| at).collect()
    };
    let [contents, plain, sets, doubtful, labels, numeric] =
        [Fit::Content, Fit::Plain, Fit::Set, Fit::Doubtful, Fit::Label, Fit::Number]
            .map(|it| those(&[it]));
    if let [name] = earlier
        && let Ok(at) = find(fields, name, "")
        && is_free(&at)
        && (is_content(name) || contents.iter().all(|&other| other == at))
        && (fields[at].kind != Kind::Number || numeric.len() < 2)
        && let Ok(value) = value(at)
    {
        return Ok(value);
    }
    // A field may be called the body, yet hold nothing so far, or what is not read as text.
    let bodies = |kinds: &[Kind]| -> Vec<usize> {
        let is_body =
            |at: &usize| kinds.contains(&fields[*at].kind) && is_content(&fields[*at].name);
        let unfit = if want == Want::Vectors { Vec::new() } else { those(&[Fit::Set, Fit::No]) };
        unfit.into_iter().filter(is_body).collect()
    };
    let (unread, absent) = (bodies(&[Kind::Tokens, Kind::Other]), bodies(&[Kind::Unknown]));
    // A word beside a row of numbers may be no more than the name of a vector.
    let names_vectors = |at: usize| numeric.len() > 2 && fields[at].is_within(1);
    let has_no_rival = |at: usize| match fields[at].has_references() && want != Want::Codes {
        true => fits.len() == 1,
        false => numeric.len() < 2 && fits.iter().all(|&(at, _)| !fields[at].has_other_lists()),
    };
    let all = || list(fields, 0..fields.len());
    match (&contents[..], &plain[..], &doubtful[..], &sets[..]) {
        ([only], [], ..) => return value(*only),
        ([], [only], [], _) if labels.is_empty() && unread.is_empty() && !names_vectors(*only) => {
            return value(*only);
        }
        ([], [], ..) if !absent.is_empty() => {}
        ([], [], [], [only]) => return value(*only),
        ([], [], _, _) if !unread.is_empty() => {}
        ([], [], [only], []) if labels.is_empty() && has_no_rival(*only) => {
            return value(*only);
        }
        ([], [], [], []) if numeric.len() > labels.len().min(1) => {
            return Ok(match coordinates(fields, &numeric, earlier)?[..] {
                [only]
                    if want == Want::Codes
                        || want == Want::Any && fields[only].has_full_hashes() =>
                {
                    Value::Printed(only, Notation::Hash)
                }
                ref columns => Value::Numbers(columns.into()),
            });
        }
        _ => {}
    }
    let mut fitting = those(&[Fit::Content, Fit::Plain, Fit::Doubtful, Fit::Label, Fit::Set]);
    let is_open = !numeric.is_empty() && want != Want::Codes && !fitting.is_empty();
    fitting.extend(unread.into_iter().filter(|at| !sets.contains(at)));
    let cause = match fitting[..] {
        [] => "no field fits".into(),
        [_] => format!("{} may be a label rather than the text", list(fields, fitting)),
        _ => format!("several fields fit ({})", list(fields, fitting)),
    };
    let or = if is_open { ", or give a --metric for its numbers" } else { "" };
    Err(format!("{cause}; choose with --field from {}{or}", all()))
}
