//! Numbers as spreadsheets and people write them: `1.234,5`, `(3.50)`, `7-`, `$12`, `8%`.

use super::numbers;
use super::vote::commonest;
use crate::Decimal;
use crate::error::excerpt;

const UNITS: [&str; 21] = [
    "%", "US$", "R$", "$", "€", "£", "¥", "₹", "₩", "₽", "₺", "zł", "Kč", "kr.", "kr", "USD",
    "EUR", "GBP", "CHF", "JPY", "INR",
];

/// A number's digits, and what stood around them.
struct Figure {
    digits: String,
    is_negative: bool,
    unit: Option<&'static str>,
}

impl Figure {
    fn split(text: &str) -> Option<Self> {
        // Most cells that are no figure fail here, before they are copied.
        let has_words = text.bytes().filter(u8::is_ascii_alphabetic).nth(4).is_some();
        if has_words || text.len() > 400 || !text.chars().any(char::is_numeric) {
            return None;
        }
        let text: String = text.chars().map(plain).collect();
        let (mut rest, mut is_negative, mut unit) = (text.trim(), None, None);
        loop {
            let minus = rest.strip_prefix('-').or_else(|| rest.strip_suffix('-'));
            let minus = minus.or_else(|| rest.strip_prefix('(')?.strip_suffix(')'));
            let signed =
                minus.map(|it| (it, true)).or_else(|| Some((rest.strip_prefix('+')?, false)));
            let without = |it| Some((rest.strip_prefix(it).or_else(|| rest.strip_suffix(it))?, it));
            if let Some((inner, sign)) = signed.filter(|_| is_negative.is_none()) {
                (rest, is_negative) = (inner.trim(), Some(sign));
            } else if let Some((inner, it)) = UNITS.into_iter().find_map(without)
                && unit.is_none()
            {
                (rest, unit) = (inner.trim(), Some(it));
            } else {
                return Some(Self {
                    digits: rest.into(),
                    is_negative: is_negative == Some(true),
                    unit,
                });
            }
        }
    }

    fn value(&self, mark: Decimal) -> Option<f64> {
        let (mark, other) = if mark == Decimal::Comma { (',', '.') } else { ('.', ',') };
        let (mantissa, power) = self.digits.split_once(['e', 'E']).unwrap_or((&self.digits, "0"));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let separator = whole.chars().find(|&it| it == other || it == ' ' || it == '\'');
        let whole = separator.map_or(Some(whole.into()), |it| ungrouped(whole, it))?;
        if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let power =
            power.parse::<i32>().ok()?.checked_sub(2 * i32::from(self.unit == Some("%")))?;
        let value: f64 = format!("{whole}.{fraction}e{power}").parse().ok()?;
        Some(if self.is_negative { -value } else { value })
    }
}

/// The ASCII form of a sign, a space or a full-width character.
fn plain(character: char) -> char {
    match character {
        '−' | '–' | '‒' | '‐' | '‑' => '-',
        '\u{A0}' | '\u{2009}' | '\u{202F}' => ' ',
        '’' => '\'',
        '！'..='～' => char::from((u32::from(character) - 0xFEE0) as u8),
        other => other,
    }
}

/// Groups have three digits, or in India two before the last.
fn ungrouped(whole: &str, separator: char) -> Option<String> {
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let are_all = |len| middle.iter().all(|group| group.len() == len);
    let fits = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && last.len() == 3
        && (are_all(3) || separator == ',' && are_all(2));
    fits.then(|| groups.concat())
}

/// What a cell is worth with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    let figure = Figure::split(cell);
    [Decimal::Point, Decimal::Comma].map(|mark| figure.as_ref()?.value(mark))
}

pub(super) fn is_figure(cell: &str) -> bool {
    numbers::parse(cell, false).is_some() || readings(cell) != [None, None]
}

/// Refuses a column that has two currencies, since 5 of one are not 5 of the other.
pub(super) fn check_units<'a>(cells: impl Iterator<Item = &'a str>) -> Result<(), String> {
    let adorned = cells.filter(|cell| cell.parse::<f64>().is_err());
    let mut units = adorned.filter_map(|cell| Some((Figure::split(cell)?.unit?, cell)));
    let Some(first) = units.next() else { return Ok(()) };
    units.find(|other| other.0 != first.0).map_or(Ok(()), |other| {
        Err(format!("{} and {} have different units", excerpt(first.1), excerpt(other.1)))
    })
}

/// How the numbers of one table are written.
#[derive(Debug, Clone, Copy)]
pub(super) struct Style {
    /// Unset if no number of the sample shows it.
    mark: Option<Decimal>,
    /// Whether a cell such as `1.234` is what a program would take it for.
    trusts_points: bool,
}

impl Style {
    pub(super) fn new(mark: Decimal) -> Self {
        Self { mark: Some(mark), trusts_points: mark == Decimal::Point }
    }

    /// For a sheet, whose own numbers have points. Those that were typed as text speak for themselves.
    pub(super) fn of_sheet(mark: Option<Decimal>) -> Self {
        Self { mark, trusts_points: true }
    }

    /// Judges by the numeric columns of a sample. Spreadsheets separate cells with semicolons where
    /// commas are decimal.
    pub(super) fn of(columns: &[Vec<&str>], has_semicolons: bool) -> Result<Self, String> {
        let vote = |cell: &&str| match readings(cell) {
            [Some(_), None] => Some(false),
            [None, Some(_)] => Some(true),
            _ => None,
        };
        let marked = columns.iter().flatten().filter(|cell| cell.contains(['.', ',']));
        if let Some(is_comma) = commonest(marked.clone().filter_map(vote).take(200)) {
            return Ok(Self::new(if is_comma { Decimal::Comma } else { Decimal::Point }));
        }
        // Each mark that is left has three digits after it. A program that wrote three decimals
        // would have given them to the whole numbers of that column too.
        let is_whole = |cell: &&str| !cell.contains(['.', ',']) && is_figure(cell);
        let mut mark = None;
        for column in columns {
            let has_whole = column.iter().any(is_whole);
            for cell in column.iter().filter(|cell| cell.contains(['.', ',']) && is_figure(cell)) {
                let this = if cell.contains(',') { Decimal::Comma } else { Decimal::Point };
                let is_doubtful = match (this, has_semicolons) {
                    (_, true) => has_whole,
                    (Decimal::Comma, false) => true,
                    (Decimal::Point, false) => has_whole && cell.trim_end().ends_with('0'),
                };
                if is_doubtful || mark.replace(this).is_some_and(|other| other != this) {
                    return Err(ambiguous(cell));
                }
            }
        }
        Ok(mark.map_or(Self { mark, trusts_points: !has_semicolons }, Self::new))
    }

    #[inline]
    pub(super) fn require(self, cell: &str) -> Result<f64, String> {
        numbers::parse(cell, !self.trusts_points)
            .filter(|_| self.trusts_points || self.mark.is_some() || !cell.contains(','))
            .map_or_else(|| self.require_adorned(cell), Ok)
    }

    fn require_adorned(self, cell: &str) -> Result<f64, String> {
        match (self.mark, readings(cell)) {
            (_, [None, None]) => Err(format!("{} is not a number", excerpt(cell))),
            (Some(Decimal::Point), [Some(value), _])
            | (Some(Decimal::Comma), [_, Some(value)])
            | (None, [Some(value), None] | [None, Some(value)]) => Ok(value),
            (None, [Some(point), Some(comma)]) if point == comma => Ok(point),
            (None, _) => Err(ambiguous(cell)),
            (Some(_), _) => Err(format!(
                "{} has another decimal mark than the other numbers (see --decimal)",
                excerpt(cell)
            )),
        }
    }
}

fn ambiguous(cell: &str) -> String {
    format!(
        "the mark in {} may part decimals or thousands; give --decimal point or --decimal comma",
        excerpt(cell)
    )
}
