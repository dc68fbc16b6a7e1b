//! Files with no fields: a text, a code, a row of numbers or an SVMlight vector on each line.

use super::collector::Collector;
use super::fields::{self, Field, Value};
use super::numbers::{parse, require};
use super::parser::Parser;
use super::printed;
use super::rows::Shape;
use super::vote::commonest;
use crate::Want;
use crate::error::excerpt;
use crate::stream::without_line_end;

pub(super) fn text_parser() -> Parser {
    Parser::new(Shape::Texts, |line, rows| {
        rows.push_text(without_line_end(line));
        Ok(())
    })
}

/// Each line is what a string like it would be in a field.
pub(super) fn value_parser(sample: &[&str], collector: &mut Collector) -> Result<Parser, String> {
    let field = Field::of_strings(String::new(), sample.iter().copied());
    let choice = fields::choose(&[field], collector)?;
    let Value::Printed(_, notation) = choice.value else { return Ok(text_parser()) };
    Ok(Parser::new(choice.shape, move |line, rows| notation.push(line, rows)))
}

/// Whether a line starts a vector in brackets, which may go on over the next lines.
pub(super) fn opens_vector(line: &str) -> bool {
    let closed = |end| printed::list_len(&format!("{}{end}", line.trim_end_matches(','))).is_some();
    printed::is_sparse(line) || ["", "]", "])"].into_iter().any(closed)
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split_once('#').map_or(line, |(data, _)| data).split_ascii_whitespace()
}

/// Rows of numbers separated by white space, as `numpy.savetxt` writes them.
pub(super) fn number_parser(sample: &[&str], want: Want) -> Result<Parser, String> {
    let numeric = sample.iter().filter(|line| words(line).all(|word| parse(word, false).is_some()));
    let width = commonest(numeric.map(|line| words(line).count()));
    let width = width.ok_or("it holds text, but the metric (see --metric) takes vectors")?;
    Ok(Parser::new(Shape::of_numbers(width, want)?, |line, rows| {
        words(line).try_for_each(|word| rows.push_number(require(word, false)?))
    }))
}

/// Lines of an optional label, an optional `qid:N`, and `index:value` entries.
pub(super) fn svmlight_parser() -> Parser {
    Parser::new(Shape::Sparse, |line, rows| {
        for (position, word) in words(line).enumerate() {
            match word.split_once(':') {
                None if position == 0 => {}
                None => return Err(format!("{} is not of the form index:value", excerpt(word))),
                Some(("qid", _)) => {}
                Some((index, value)) => {
                    let index = index.parse().map_err(|_| {
                        format!("the index {} is not from 0 to {}", excerpt(index), u32::MAX)
                    })?;
                    rows.push_entry(index, require(value, false)?)?;
                }
            }
        }
        Ok(())
    })
}
