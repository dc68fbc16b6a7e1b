//! Chooses the fields of JSON records.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::value::RawValue;

use super::document;
use super::messages::messages;
use super::path::Path;
use super::record::Reader;
use super::survey::Survey;
use super::value::{decode, elements, trim};
use crate::Want;
use crate::error::excerpt;
use crate::read::chat;
use crate::read::collector::{Collector, NO_FIELDS_TO_MARK};
use crate::read::fields::{self, Field, Kind, Value, is_content};
use crate::read::parser::{Parser, Sample};
use crate::read::rows::{Parsed, Rows};
use crate::read::vote::commonest;
use crate::stream::without_non_finite;

/// The records that are surveyed: a few if they settle everything, and all at hand if none do.
const SURVEYS: [usize; 3] = [8, 200, usize::MAX];

/// The valid ones among the first records, of the form that most have, and whether that is an object.
fn valid<'a>(records: &'a [Cow<str>]) -> Option<(Vec<&'a str>, bool)> {
    let valid = records.iter().filter_map(|it| Some(decode::<&RawValue>(trim(it)).ok()?.get()));
    let mut valid: Vec<&str> = valid.collect();
    let are_objects = commonest(valid.iter().map(|json| json.starts_with('{')))?;
    valid.retain(|json| json.starts_with('{') == are_objects);
    Some((valid, are_objects))
}

/// Whether more records could not change what `survey` says of the fields that matter.
fn is_settled(survey: &Survey, is_brief: bool, collector: &Collector) -> bool {
    let options = collector.options;
    let earlier = collector.chosen.first().filter(|name| is_content(name));
    let kinds = |list: &str| -> Vec<Kind> {
        let kind = |name| survey.get(name).map_or(Kind::Unknown, |field| field.kind);
        survey.split(list).into_iter().map(kind).collect()
    };
    let is_text = |field: &Field| field.kind == Kind::Text;
    options.names().all(|list| survey.lacking(list).is_empty())
        && match options.field.as_ref().or(earlier).map(|list| kinds(list)) {
            Some(kinds) if is_brief => {
                kinds == [Kind::Text] && !matches!(options.wanted(), Want::Codes | Want::Vectors)
            }
            Some(kinds) => !kinds.contains(&Kind::Unknown),
            None if is_brief => false,
            None => {
                let mut free = survey.fields.iter().filter(|field| !fields::is_id(&field.name));
                free.clone().any(|field| is_text(field) && is_content(&field.name))
                    || survey.fields.len() == 1 && survey.paths[0].steps.is_empty()
                    || free.clone().next().is_some()
                        && free.all(|field| field.kind != Kind::Unknown)
            }
        }
}

pub(in crate::read) fn parser(
    sample: &Sample,
    collector: &mut Collector,
) -> Result<Parser, String> {
    let options = collector.options;
    let lists: Vec<&str> = options.names().map(String::as_str).collect();
    let mend = |record| match decode::<&RawValue>(trim(record)) {
        Ok(_) => Cow::from(record),
        Err(_) => without_non_finite(record).map_or(record.into(), Cow::from),
    };
    let (mut records, mut found) = (Vec::new(), None);
    for count in SURVEYS {
        records = sample.records().take(count).map(mend).collect();
        found = valid(&records).map(|(valid, are_objects)| {
            (Survey::of(&valid, &lists, sample.wrapper.as_deref()), are_objects)
        });
        let settles = |it: &(Survey, bool)| is_settled(&it.0, count == SURVEYS[0], collector);
        if records.len() < count || found.as_ref().is_some_and(settles) {
            break;
        }
    }
    let Some((mut survey, are_objects)) = found else {
        let cause = records.first().and_then(|record| decode::<&RawValue>(trim(record)).err());
        let cause = cause.unwrap_or("it is not valid text".into());
        return Err(format!("no record can be read, from line 1 on: {cause} (see --input-format)"));
    };
    if options.mark.is_some() && !are_objects {
        return Err(NO_FIELDS_TO_MARK.into());
    }
    if let ([only], true) = (&records[..], sample.is_document && collector.chosen.is_empty()) {
        document::check_lone(trim(only), options, |name| Some(survey.get(name)?.kind))?;
    }
    if survey.is_cut_short && options.field.is_none() {
        return Err("its records have too many fields to choose from; name one with --field".into());
    }
    let surveyed = survey.fields.len();
    if are_objects {
        assume_later_fields(&mut survey, sample.is_whole, collector);
    }
    let must_appear = if collector.chosen.is_empty() { survey.fields.len() } else { surveyed };
    let choice = fields::choose(&survey.fields, collector)?;
    if options.field.is_none() {
        check_guess(&choice.value, &survey.paths, &records)?;
    }
    let late: Arc<[_]> = (surveyed..must_appear).map(|at| (at, AtomicBool::new(false))).collect();
    let names: Vec<String> = survey.fields.iter().map(|field| field.name.clone()).collect();
    let reader = Reader::new(choice, survey, are_objects, options.mark.clone(), late.clone());
    let finish = move || {
        let unseen = late.iter().find(|(_, is_seen)| !is_seen.load(Ordering::Relaxed));
        unseen.map_or(Ok(()), |&(at, _)| {
            Err(format!("no record has a field {}", excerpt(&names[at])))
        })
    };
    // Such a record fails as JSON, before anything of it is pushed.
    let parser = Parser::new(reader.choice.shape, move |record, rows| {
        let again =
            |fault, rows: &mut Rows| reader.push(&without_non_finite(record).ok_or(fault)?, rows);
        reader.push(record, rows).or_else(|fault| again(fault, rows))
    });
    Ok(Parser { finish: Some(Box::new(finish)), ..parser })
}

/// Adds the fields that a record may lack, if the sample has none of them but other records may.
fn assume_later_fields(survey: &mut Survey, is_whole: bool, collector: &Collector) {
    let options = collector.options;
    if is_whole && collector.chosen.is_empty() {
        return;
    }
    let is_optional = |list: &&String| {
        let (names, lacking) = (survey.split(list).len(), survey.lacking(list).len());
        names > lacking || options.skip_bad && !is_whole
    };
    let lists = [
        options.block.as_ref(),
        options.order.as_ref(),
        options.field.as_ref().filter(is_optional),
    ];
    for list in lists.into_iter().flatten() {
        for name in survey.lacking(list) {
            survey.push(Field::new(name.into(), Kind::Unknown), Path::parse(name));
        }
    }
}

/// Refuses what only looks like the thing to compare.
fn check_guess(value: &Value, paths: &[Path], records: &[Cow<str>]) -> Parsed {
    let values = |at: usize| records.iter().filter_map(move |record| paths[at].find(trim(record)));
    match *value {
        Value::Messages(at) if records.len() > 1 => {
            let mut all = Vec::new();
            for json in values(at) {
                let messages = messages(&json).unwrap_or_default();
                all.extend(messages.iter().map(|it| (it.role.to_string(), it.text().len())));
            }
            chat::check_prompts(&paths[at].name(), &all)?;
        }
        Value::Tokens(at) if paths[at].steps.is_empty() => {
            let lists: Vec<_> =
                records.iter().filter_map(|record| elements(trim(record))).collect();
            let is_row = |cells: &Vec<&str>| {
                let strings = cells.iter().filter(|cell| cell.starts_with('"')).count();
                let is_prose = |cell: &&str| cell.split(' ').count() > 5;
                cells.len() == lists[0].len()
                    && (strings > 0 && strings < cells.len() || cells.iter().any(is_prose))
            };
            if !lists.is_empty() && lists.iter().all(is_row) {
                return Err(
                    "its records are rows of values; name one by its position, as in --field 0"
                        .into(),
                );
            }
        }
        _ => {}
    }
    Ok(())
}
