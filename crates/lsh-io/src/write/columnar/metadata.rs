//! Keeps the schemas that pandas, Spark and Hugging Face leave in a file true to its columns, since
//! they trust those over the file's own.

use std::collections::BTreeMap;
use std::rc::Rc;

use arrow_schema::{DataType, Metadata};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};

use super::plan::{Column, Plan};
use crate::columnar::PANDAS;
use crate::columnar::types::is_string;

const SPARK: &str = "org.apache.spark.sql.parquet.row.metadata";
const HUGGING_FACE: &str = "huggingface";

pub(super) fn update(plan: &mut Plan) {
    let Plan { metadata, columns, index, is_changed: true, .. } = plan else { return };
    let index = index.as_ref().map(|(column, name)| (&**column, name.as_deref()));
    for key in [PANDAS, SPARK, HUGGING_FACE] {
        let Some(old) = metadata.get(key) else { continue };
        let new = match key {
            PANDAS => pandas(old, columns, index),
            SPARK => spark(columns),
            _ => hugging_face(old, columns),
        };
        // Without its schema, a reader goes by the file's.
        match new {
            Some(new) => metadata.insert(key, new),
            None => metadata.remove(key),
        };
    }
}

/// A schema that describes a column's type, and the path to that description.
type Model<'a, T> = (Rc<T>, &'a [String]);

/// Parses the entry under `key` in the metadata of each column's model, once for a run of columns.
fn models<'a, T>(
    columns: &'a [Column],
    key: &'a str,
    parse: fn(&str) -> Option<T>,
) -> impl Iterator<Item = (&'a Column, Option<Model<'a, T>>)> {
    let mut last: Option<(&Metadata, Rc<T>)> = None;
    columns.iter().map(move |column| {
        let model = column.model.as_ref().and_then(|(metadata, path)| {
            if last.as_ref().is_none_or(|last| last.0 != metadata) {
                last = Some((metadata, parse(metadata.get(key)?)?.into()));
            }
            Some((last.as_ref()?.1.clone(), &path[..]))
        });
        (column, model)
    })
}

fn value(json: &str) -> Option<Value> {
    serde_json::from_str(json).ok()
}

fn pandas(old: &str, columns: &[Column], index: Option<(&str, Option<&str>)>) -> Option<String> {
    let mut frame = value(old).filter(Value::is_object)?;
    let entry = |name: &str, frame: &Value| {
        frame["columns"].as_array()?.iter().find(|it| it["field_name"] == name).cloned()
    };
    let plain = |field: &str, name: Value, kind: &str| json!({"name": name, "field_name": field, "pandas_type": kind, "numpy_type": kind, "metadata": null});
    let mut entries = Vec::new();
    for (column, model) in models(columns, PANDAS, value) {
        let field = &**column.field.name();
        let like = model.filter(|it| it.1.len() == 1).and_then(|it| entry(&it.1[0], &it.0));
        entries.push(match (index.filter(|it| it.0 == field), like) {
            (Some((_, name)), _) => plain(field, json!(name), "int64"),
            (_, Some(like)) if like["field_name"] == field => like,
            (_, Some(mut like)) => {
                (like["name"], like["field_name"]) = (json!(field), json!(field));
                like
            }
            _ => plain(
                field,
                entry(field, &frame).map_or(json!(field), |it| it["name"].clone()),
                "object",
            ),
        });
    }
    frame["columns"] = entries.into();
    if let Some((field, _)) = index {
        frame["index_columns"] = json!([field]);
    }
    Some(frame.to_string())
}

/// What Spark and Hugging Face call the type of a column that no metadata describes.
fn plain_type(column: &Column) -> Option<(&'static str, &'static str)> {
    match column.field.data_type() {
        DataType::Int64 => Some(("long", "int64")),
        DataType::Float64 => Some(("double", "float64")),
        kind => is_string(kind).then_some(("string", "string")),
    }
}

fn spark(columns: &[Column]) -> Option<String> {
    fn member<'a>(outer: &'a Value, name: &str) -> Option<&'a Value> {
        outer["fields"].as_array()?.iter().find(|field| field["name"] == name)
    }
    // A column that its own input's schema left out stays out.
    let is_listed = |(column, model): &(&Column, Option<Model<Value>>)| {
        model.as_ref().is_none_or(|(schema, path)| {
            path[0] != *column.field.name() || member(schema, &path[0]).is_some()
        })
    };
    let fields = models(columns, SPARK, value).filter(is_listed).map(|(column, model)| {
        let like = model.and_then(|(schema, path)| {
            let (last, outer) = path.split_last()?;
            let outer = outer.iter().try_fold(&*schema, |it, name| Some(&member(it, name)?["type"]));
            member(outer?, last).cloned()
        });
        let like = like.or_else(|| Some(json!({"type": plain_type(column)?.0})))?;
        let (name, is_nullable) = (column.field.name(), column.field.is_nullable());
        let own = like.get("metadata").filter(|_| like["name"] == **name).cloned();
        Some(json!({"name": name, "type": like["type"], "nullable": is_nullable, "metadata": own.unwrap_or(json!({}))}))
    });
    Some(json!({"type": "struct", "fields": fields.collect::<Option<Vec<_>>>()?}).to_string())
}

/// The members' own JSON is not parsed, since the order of a struct's features counts.
type Object = BTreeMap<String, Box<RawValue>>;

fn object(json: &str) -> Option<Object> {
    serde_json::from_str(json).ok()
}

fn hugging_face(old: &str, columns: &[Column]) -> Option<String> {
    let features =
        |json: &str| object(object(object(json)?.get("info")?.get())?.get("features")?.get());
    let members = models(columns, HUGGING_FACE, features).filter_map(|(column, model)| {
        let like =
            model.filter(|it| it.1.len() == 1).and_then(|it| Some(it.0.get(&it.1[0])?.to_string()));
        let plain = || Some(json!({"dtype": plain_type(column)?.1, "_type": "Value"}).to_string());
        Some(format!("{}:{}", json!(column.field.name()), like.or_else(plain)?))
    });
    let members =
        RawValue::from_string(format!("{{{}}}", Vec::from_iter(members).join(","))).ok()?;
    let mut all = object(old)?;
    let mut info = object(all.get("info")?.get())?;
    info.insert("features".into(), members);
    all.insert("info".into(), to_raw_value(&info).ok()?);
    serde_json::to_string(&all).ok()
}
