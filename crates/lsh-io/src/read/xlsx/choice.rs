//! Which sheet of a workbook is read.

use std::collections::HashSet;
use std::path::Path;

use super::Workbook;
use crate::error::excerpt;
use crate::read::collector::Collector;
use crate::read::fields::{plain_name, split_names};
use crate::{Error, Result};

/// The sheet that the user names. Or else the only one with values, leaving aside those that are
/// hidden or lack the columns of `--field`. `None` if there is no sheet of cells.
pub(super) fn sheet(
    book: &mut Workbook,
    path: &Path,
    collector: &mut Collector,
) -> Result<Option<String>> {
    let (sheets, options) = (book.sheets(), collector.options);
    if let Some(given) = &options.sheet {
        let named = (sheets.iter().find(|sheet| sheet.0 == *given))
            .or_else(|| sheets.iter().find(|sheet| plain_name(&sheet.0) == plain_name(given)))
            .or_else(|| sheets.get(given.parse::<usize>().ok()?.checked_sub(1)?));
        return named.map(|sheet| Some(sheet.0.clone())).ok_or_else(|| {
            let names = list(sheets.iter().map(|sheet| &sheet.0));
            Error::file(path, format_args!("--sheet {given:?} names none of its sheets: {names}"))
        });
    }
    if sheets.len() <= 1 {
        return Ok(sheets.into_iter().next().map(|sheet| sheet.0));
    }
    let (mut filled, mut fitting) = (Vec::new(), Vec::new());
    for (name, is_shown) in &sheets {
        let texts = book.first_texts(name)?;
        if !texts.is_empty() {
            filled.push(name);
            fitting
                .extend((*is_shown && may_have(&texts, options.field.as_deref())).then_some(name));
        }
    }
    match (&filled[..], &fitting[..]) {
        ([], _) => Ok(Some(sheets[0].0.clone())),
        (&[only], _) => Ok(Some(only.clone())),
        (_, &[only]) => {
            let (name, others) = (excerpt(only), list(filled.into_iter().filter(|&it| it != only)));
            collector.note(format!("reading the sheet {name}, not {others} (see --sheet)"));
            Ok(Some(only.clone()))
        }
        _ => {
            let names = list(filled.into_iter());
            Err(Error::file(path, format_args!("choose one of its sheets with --sheet: {names}")))
        }
    }
}

/// Whether a sheet that starts with `texts` may have these columns. Any may have a numbered one.
fn may_have(texts: &[String], fields: Option<&str>) -> bool {
    let texts: HashSet<String> = texts.iter().map(|text| plain_name(text)).collect();
    let has =
        |name: &str| name.trim().parse::<usize>().is_ok() || texts.contains(&plain_name(name));
    fields.is_none_or(|names| split_names(names, &has).into_iter().all(has))
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    Vec::from_iter(names.map(|name| excerpt(name))).join(", ")
}
