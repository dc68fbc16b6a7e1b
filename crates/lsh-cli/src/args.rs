//! The options that several commands share.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lsh_auto::{Banding, Closeness, Family, Metric, Options, Seed, Shingle, Structure};
use lsh_core::check;

use crate::console::Console;

/// What counts as close.
#[derive(Debug, Args)]
#[command(next_help_heading = "Matching")]
pub(crate) struct ClosenessArgs {
    /// The least similarity, inclusive, for cosine, dot and edit, and [default in pairs and dedup:
    /// 0.8] for jaccard, weighted-jaccard, containment and tfidf
    #[arg(long, value_name = "S", value_parser = threshold, allow_hyphen_values = true)]
    threshold: Option<f64>,
    /// The greatest distance, inclusive, for euclidean, manhattan, minkowski, hamming and edit
    #[arg(long, value_name = "D", value_parser = radius, allow_negative_numbers = true)]
    #[arg(conflicts_with = "threshold")]
    radius: Option<f64>,
    /// Use only structures whose recall follows from theory, whatever the data
    #[arg(long)]
    pub(crate) guaranteed: bool,
}

impl ClosenessArgs {
    pub(crate) fn closeness(&self) -> Option<Closeness> {
        self.threshold.map(Closeness::Threshold).or(self.radius.map(Closeness::Radius))
    }
}

/// How records are compared, and the settings that the planner would otherwise choose.
#[derive(Debug, Args)]
#[command(next_help_heading = "Matching")]
pub(crate) struct MethodArgs {
    /// The distance [default: jaccard for text, cosine for vectors]
    #[arg(long, value_parser = named(Metric::ALL, Metric::name))]
    pub(crate) metric: Option<Metric>,
    /// The p of minkowski: above 0 and at most 2
    #[arg(long, value_name = "P", value_parser = p, allow_negative_numbers = true)]
    p: Option<f64>,
    #[command(flatten)]
    closeness: ClosenessArgs,

    /// How a text becomes a set: words:N or chars:N, with +auto to adapt to each text, or dna:K for
    /// runs of K bases on either strand
    /// [default: from the texts' length, with +auto]
    #[arg(long, help_heading = "Text")]
    shingle: Option<Shingle>,
    /// Tell upper case from lower case
    #[arg(long, help_heading = "Text")]
    keep_case: bool,
    /// Ignore punctuation
    #[arg(long, help_heading = "Text")]
    strip_punctuation: bool,
    /// Take punctuation for white space [default under containment, unless --shingle is given]
    #[arg(long, help_heading = "Text", conflicts_with = "strip_punctuation")]
    split_punctuation: bool,
    /// Ignore accents
    #[arg(long, help_heading = "Text")]
    strip_accents: bool,
    /// Make look-alike spellings equal: NFKC, case folding, no accents or invisible characters
    #[arg(long, help_heading = "Text")]
    fold: bool,

    /// A memory budget, such as 512M or 4G: joins spill to TMPDIR, and indexes shrink
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Planning")]
    memory: Option<u64>,
    /// The source of all randomness [default: fixed]
    #[arg(long, value_name = "N", help_heading = "Planning")]
    seed: Option<u64>,
    /// Use tables of this hash family instead of the planner's choice
    #[arg(long, value_parser = named(Family::ALL, Family::name), help_heading = "Planning")]
    family: Option<Family>,
    /// Use this structure instead of the planner's choice
    #[arg(long, value_parser = named(Structure::ALL, Structure::name), help_heading = "Planning")]
    structure: Option<Structure>,
    /// Use L tables of K functions, such as 8x16, instead of the planner's choice
    #[arg(long, value_name = "KxL", value_parser = banding, help_heading = "Planning")]
    banding: Option<Banding>,
}

impl MethodArgs {
    pub(crate) fn options(&self, console: &Console) -> Options {
        let mut options = Options::default();
        options.metric = self.metric;
        options.p = self.p;
        options.closeness = self.closeness.closeness();
        options.guaranteed = self.closeness.guaranteed;
        options.shingle = self.shingle;
        options.normalisation.keep_case = self.keep_case;
        options.normalisation.strip_punctuation = self.strip_punctuation;
        options.normalisation.split_punctuation = self.split_punctuation;
        options.normalisation.strip_accents = self.strip_accents;
        options.normalisation.fold = self.fold;
        options.memory = self.memory;
        options.seed = self.seed.map(Seed::new).unwrap_or_default();
        options.family = self.family;
        options.structure = self.structure;
        options.banding = self.banding;
        options.watch = console.watch();
        options
    }
}

/// The options of `pairs` and `dedup`.
#[derive(Debug, Args)]
#[command(next_help_heading = "Matching")]
pub(crate) struct JoinArgs {
    /// The share of close pairs that must be found; 1 means exact [default: 0.99; 0.9 with -k alone]
    #[arg(long, value_name = "R", value_parser = recall, allow_negative_numbers = true)]
    recall: Option<f64>,
    #[command(flatten)]
    method: MethodArgs,
}

impl JoinArgs {
    pub(crate) fn options(&self, console: &Console) -> Options {
        let mut options = self.method.options(console);
        options.recall = self.recall;
        options
    }
}

/// A parser that lists its values in the help and in completions.
fn named<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: FromStr<Err = lsh_auto::Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse())
}

fn threshold(text: &str) -> Result<f64> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite());
    value.context("it must be a number above 0 and at most 1, or for dot any finite number")
}

/// The range of a threshold depends on the metric, so its parser cannot refuse it before the input
/// is read. Every default metric that takes one has Jaccard's range.
pub(crate) fn check_threshold(options: &Options) -> Result<()> {
    if let Some(threshold @ Closeness::Threshold(_)) = options.closeness {
        options.metric.unwrap_or(Metric::Jaccard).check(threshold)?;
    }
    Ok(())
}

pub(crate) fn recall(text: &str) -> Result<f64> {
    let value = text.parse().ok().context("it must be a number above 0 and at most 1")?;
    check::fraction("the recall", value)?;
    Ok(value)
}

fn radius(text: &str) -> Result<f64> {
    let value = text.parse().ok().context("it must be a number of 0 or more")?;
    check::radius(value)?;
    Ok(value)
}

fn p(text: &str) -> Result<f64> {
    let value = text.parse().ok().filter(|&p| p > 0.0 && p <= 2.0);
    value.context("it must be a number above 0 and at most 2")
}

fn size(text: &str) -> Result<u64> {
    let bytes = parse_size::Config::new().with_binary().parse_size(text);
    let bytes = bytes.ok().context("it must be a size such as 512M or 4G")?;
    ensure!(bytes >= 1 << 20, "it must be at least 1M");
    Ok(bytes)
}

fn banding(text: &str) -> Result<Banding> {
    let parts =
        text.split_once('x').and_then(|(k, tables)| k.parse().ok().zip(tables.parse().ok()));
    let (k, tables) = parts.context("it must be two numbers, such as 8x16")?;
    Ok(Banding::new(k, tables)?)
}
