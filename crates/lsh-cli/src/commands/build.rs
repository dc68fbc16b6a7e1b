//! `lsh build`.

use std::mem::discriminant;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use lsh_auto::{Data, Index, Vectors};
use lsh_io::{Output, Paths};

use crate::args::{MethodArgs, check_threshold};
use crate::console::{Console, counted};
use crate::index_file::index_outputs;
use crate::input::InputArgs;

#[derive(Debug, Args)]
#[command(after_help = "\
One index serves every k, threshold and recall. A threshold or radius given here tunes it for that.

Examples:
  lsh build embeddings.npy -o embeddings.lsh
  lsh build points.fvecs --metric euclidean --sample-queries typical.fvecs -o points.lsh
  lsh build corpus.jsonl --field text --id url -o corpus.lsh")]
pub(crate) struct Build {
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The index file to write
    #[arg(long, short, value_name = "INDEX")]
    output: PathBuf,
    /// Calibrate the recall on these queries instead of on the data
    #[arg(long, value_name = "FILE")]
    sample_queries: Option<PathBuf>,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    reading: InputArgs,
}

/// What an index is built from.
enum Indexed {
    Data(Data),
    Narrow(Vectors),
}

impl Build {
    pub(super) fn paths(&self) -> Result<Paths> {
        Ok(Paths::new()
            .read(&self.inputs)
            .read(&self.sample_queries)
            .write(index_outputs(&self.output)?))
    }

    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut options = self.method.options(console);
        check_threshold(&options)?;
        Output::check_plain_file(&self.output)?;
        let (records, values) =
            self.reading.read_with(&options, console, |it| it.for_index().read(&self.inputs))?;
        records.suggest_shingle(&mut options);
        options.fields = records.dataset.compared().into();
        let indexed = match values.into_narrow() {
            Ok(points) => Indexed::Narrow(points),
            Err(values) => Indexed::Data(values.load()?),
        };
        if let Some(path) = self.sample_queries {
            let (_, values) = (self.reading.without_ids().read(&[path], &options, console))
                .context("cannot use the sample queries")?;
            options.sample_queries = Some(values.load()?);
        }
        let is_alike = |samples: &Data| match &indexed {
            Indexed::Data(data) => discriminant(samples) == discriminant(data),
            Indexed::Narrow(_) => matches!(samples, Data::Dense(_)),
        };
        // To the library that is a misuse, but here it is bad input.
        ensure!(
            options.sample_queries.iter().all(|s| s.is_empty() || is_alike(s)),
            "the sample queries are of another kind than the records"
        );
        let index = match indexed {
            Indexed::Data(data) => Index::build_labelled(data, &records.labels()?, &options),
            Indexed::Narrow(points) => Index::build_dense(points, &records.labels()?, &options),
        }?;
        index.save(&self.output).with_context(|| self.output.display().to_string())?;
        let (records, promise) = (counted(index.len(), "record"), index.plan().promise);
        console.conclude(format_args!("{records} indexed (recall {promise})"));
        Ok(())
    }
}
