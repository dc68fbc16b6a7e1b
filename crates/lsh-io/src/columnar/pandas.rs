//! The index of a DataFrame, which pandas describes in a file's metadata.

use arrow_schema::Schema;
use serde_json::Value;

/// The key of that metadata.
pub(crate) const PANDAS: &str = "pandas";

/// An index that the file has no column for.
#[derive(Debug, Clone)]
pub(crate) struct RangeIndex {
    pub(crate) name: Option<String>,
    pub(crate) start: i64,
    pub(crate) stop: i64,
    pub(crate) step: i64,
}

impl RangeIndex {
    /// Like pandas, this ignores a range of another length than `rows`.
    pub(super) fn of(schema: &Schema, rows: u64) -> Option<Self> {
        let [range] = &levels(schema)[..] else { return None };
        let [start, stop, step] = ["start", "stop", "step"].map(|key| range[key].as_i64());
        let name = range["name"].as_str().map(String::from);
        let index = Self { name, start: start?, stop: stop?, step: step? };
        let span = index.stop.checked_sub(index.start)?.checked_mul(index.step.signum())?;
        let len = (span > 0).then(|| span.unsigned_abs().div_ceil(index.step.unsigned_abs()));
        (len.unwrap_or(0) == rows).then_some(index)
    }

    /// What pandas calls the column for such an index, in a file that has these others.
    pub(crate) fn column(&self, schema: &Schema) -> &str {
        let free = self.name.as_deref().filter(|name| schema.index_of(name).is_err());
        free.unwrap_or("__index_level_0__")
    }
}

/// The names of the columns that hold an index.
pub(crate) fn index_columns(schema: &Schema) -> Vec<String> {
    levels(schema).iter().filter_map(|level| level.as_str().map(String::from)).collect()
}

fn levels(schema: &Schema) -> Vec<Value> {
    #[derive(serde::Deserialize)]
    struct Frame {
        index_columns: Vec<Value>,
    }
    let frame = schema.metadata().get(PANDAS).and_then(|json| serde_json::from_str(json).ok());
    frame.map_or(Vec::new(), |frame: Frame| frame.index_columns)
}
