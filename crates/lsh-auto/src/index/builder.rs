//! Engines as the structures of an index's segments.

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Writer};
use lsh_index::segments::{Builder, Structure};

use super::settings::Settings;
use crate::engine::{self, Engine, Purpose};
use crate::{Data, Error, Options, Result, Watch};

impl Structure for Box<dyn Engine> {
    fn rows(&self) -> usize {
        (**self).rows()
    }

    fn is_outgrown(&self) -> bool {
        self.outgrown()
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>, first: Option<&Self>) -> lsh_core::Result<()> {
        match first {
            None => (**self).write(writer),
            Some(first) => self.write_after(&**first, writer),
        }
    }

    fn read(reader: &mut Reader<'_>, first: Option<&Self>) -> lsh_core::Result<Self> {
        engine::read(reader, first.map(|first| &**first))
    }
}

/// Builds with the settings of an index.
pub(super) struct Engines<'a> {
    pub(super) settings: &'a Settings,
    pub(super) watch: &'a Watch,
    pub(super) change: Change,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Add,
    Remove,
    /// All the records are rebuilt, and nothing of any others may remain.
    Compact,
}

impl Builder<Box<dyn Engine>> for Engines<'_> {
    type Records = Data;
    type Error = Error;

    fn export(&self, parts: &[(&Box<dyn Engine>, Vec<u32>)]) -> Result<Data> {
        let mut all = parts[0].0.export(&parts[0].1)?;
        for (engine, rows) in &parts[1..] {
            let mut more = engine.export(rows)?;
            if more.data_kind() != all.data_kind() {
                (all, more) = (self.settings.shingled(all)?, self.settings.shingled(more)?);
            }
            all.append(&more)?;
        }
        Ok(all)
    }

    fn rebuild(
        &self,
        first: &Box<dyn Engine>,
        records: Data,
        is_first: bool,
    ) -> Result<Box<dyn Engine>> {
        let mut options = Options { weights: first.weights(), ..self.settings.options(self.watch) };
        options.beside = first.texts();
        options.has_limits = !is_first;
        if self.change == Change::Compact {
            engine::tfidf::forget_others(&records, &mut options)?;
        }
        let build =
            |data, it: &Options| engine::build(data, self.settings.metric, Purpose::Index, it);
        // Small additions can take an index past its budget, which must not then stop a removal.
        let spare =
            (self.change != Change::Add && options.memory.is_some()).then(|| records.clone());
        let engine = match (build(records, &options), spare) {
            (Err(Error::Usage(_)), Some(records)) => {
                let least = options.banding.is_none().then_some(crate::Structure::Scan);
                let structure = options.structure.or(least);
                build(records, &Options { memory: None, structure, ..options })
            }
            (built, _) => built,
        }?;
        if is_first {
            self.watch.planned(&engine.plan(None));
        }
        self.watch.advance(0)?;
        Ok(engine)
    }

    fn build(&self, first: &Box<dyn Engine>, records: &Data) -> Result<Box<dyn Engine>> {
        let held = (first.rows(), |rows: &[u32]| first.export(rows));
        engine::example(held, self.settings.metric, &self.settings.distance())?
            .add(records, &Watch::default())?;
        self.rebuild(first, records.clone(), false)
    }

    fn extend(&self, engine: &mut Box<dyn Engine>, records: &Data) -> Result<()> {
        engine.add(records, self.watch)
    }
}
