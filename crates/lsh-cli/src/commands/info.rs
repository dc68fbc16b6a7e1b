//! `lsh info`.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use lsh_auto::{Closeness, Index, Metric, StoredFile};
use lsh_io::Paths;

use crate::index_file::index_file;

#[derive(Debug, Args)]
#[command(after_help = "Examples:
  lsh info corpus.lsh
  lsh info corpus.lsh --verify")]
pub(crate) struct Info {
    /// The index file
    index: PathBuf,
    /// Check every byte in use against its checksum
    #[arg(long)]
    verify: bool,
}

impl Info {
    pub(super) fn paths(&self) -> Paths {
        Paths::new().read([index_file(&self.index)]).write(["-"])
    }

    pub(super) fn run(self) -> Result<()> {
        let (file, index) = self.open().with_context(|| self.index.display().to_string())?;
        let (plan, options) = (index.plan(), index.options());
        let mut out = io::stdout().lock();
        let mut line = |name: &str, value: &dyn Display| writeln!(out, "{name}: {value}");
        line("records", &index.len())?;
        line("removed but not erased", &index.removed())?;
        line("segments", &index.segments())?;
        line("ids", &if index.is_named() { "names" } else { "numbers" })?;
        line("metric", &plan.metric)?;
        match options.closeness {
            Some(Closeness::Threshold(least)) => line("tuned for threshold", &least)?,
            Some(Closeness::Radius(most)) => line("tuned for radius", &most)?,
            _ => {}
        }
        let folds = options.normalisation.fold || plan.metric == Metric::TfIdf;
        if let Some(shingle) = plan.shingle {
            let kept_unless = |dropped: bool| if dropped { "ignored" } else { "kept" };
            line("shingle", &shingle)?;
            line("case", &kept_unless(!options.normalisation.keep_case))?;
            let (strips, splits) =
                (options.normalisation.strip_punctuation, options.normalisation.split_punctuation);
            line(
                "punctuation",
                &if splits && !strips { "as spaces" } else { kept_unless(strips) },
            )?;
            line("accents", &kept_unless(options.normalisation.strip_accents || folds))?;
        }
        if folds {
            line("spellings", &"folded")?;
        }
        line("structure", &plan.structure)?;
        if let Some(banding) = plan.banding {
            line("k", &banding.k())?;
            line("L", &banding.tables())?;
        }
        plan.details.iter().try_for_each(|(name, value)| line(name, value))?;
        line("recall", &plan.promise)?;
        line("seed", &options.seed.value())?;
        line("format version", &file.version())?;
        line("bytes", &file.size())?;
        if self.verify {
            line("checksums", &"all correct")?;
        }
        Ok(())
    }

    fn open(&self) -> Result<(StoredFile, Index)> {
        let file = StoredFile::open(&self.index)?;
        if self.verify {
            file.verify()?;
        }
        let index = file.read()?;
        Ok((file, index))
    }
}
