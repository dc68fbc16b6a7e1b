//! Reads files of records in order. Small ones are read side by side, as one is too small to share
//! among the threads.

use rayon::prelude::*;

use super::collector::{Collector, Setting};
use super::detect;
use super::fields::plain_name;
use super::inputs::Shard;
use super::labels::Labels;
use crate::layout::{Layout, Part};
use crate::{Error, Format, ReadOptions, Result, partition, registry};

/// A larger file keeps all threads busy by itself.
const SMALL_BYTES: u64 = 1 << 20;

/// For each thread, the most that is read ahead.
const ROUND_FILES: usize = 16;
const ROUND_BYTES: u64 = 512 << 10;

/// A shard whose records take more than this many times its bytes is not read ahead.
const SWELLING: usize = 16;

/// Further files are opened for each read, to stay within the system's limit on open files.
const MOST_OPEN_FILES: usize = 100;

/// A shard, and how to read it.
pub(super) struct Task {
    shard: Shard,
    /// The plain names of its partition columns.
    partitions: Vec<String>,
    labels: Option<Box<(Labels, ReadOptions)>>,
}

impl Task {
    pub(super) fn new(shard: Shard, options: &ReadOptions) -> Result<Self> {
        let columns = shard.inside.as_deref().map(partition::columns).unwrap_or_default();
        let labels = Labels::take(&columns, options);
        let labels = labels.map_err(|cause| Error::file(&shard.source.path, cause))?.map(Box::new);
        let partitions = columns.iter().map(|(name, _)| plain_name(name)).collect();
        Ok(Self { shard, partitions, labels })
    }

    /// `position` counts the shards before this one.
    fn setting<'a>(&'a self, position: usize, options: &'a ReadOptions) -> Setting<'a> {
        Setting {
            options: self.labels.as_ref().map_or(options, |labels| &labels.1),
            labels: self.labels.as_ref().map(|labels| &labels.0),
            partitions: &self.partitions,
            reopened: (position >= MOST_OPEN_FILES).then_some(&self.shard.source),
            is_in_folder: self.shard.is_in_folder,
        }
    }

    /// `is_alone` is whether it is the only input.
    fn read(&self, is_alone: bool, collector: &mut Collector) -> Result<(Option<Format>, Layout)> {
        let source = &self.shard.source;
        // A job with no rows for a shard may leave no bytes either, in any format.
        if source.len() == 0 && !is_alone {
            return Ok((None, Layout::Empty));
        }
        let mut stream = source.stream(&collector.tracker)?;
        let format = detect::format(&mut stream, collector.options)?;
        let (reader, _) = registry::of(format).map_err(|cause| Error::file(&source.path, cause))?;
        Ok((format, collector.within(source.len(), |it| reader.read(stream, format, it))?))
    }

    fn advise(&self, mut error: Error) -> Error {
        if let (Error::File { cause, .. }, Some(advice)) = (&mut error, self.shard.advice) {
            *cause = format!("{cause} ({advice})");
        }
        error
    }
}

pub(super) fn read<'a>(
    mut tasks: &'a [Task],
    collector: &mut Collector<'a>,
    parts: &mut Vec<Part>,
) -> Result<()> {
    let (options, is_alone) = (collector.options, tasks.len() == 1);
    parts.reserve_exact(tasks.len());
    while !tasks.is_empty() {
        let round;
        // The first records settle the fields for all that follow.
        let count = if collector.counts().0 > 0 { round_len(tasks) } else { 1 };
        (round, tasks) = tasks.split_at(count);
        let (shared, first) = (&*collector, parts.len());
        // A shard that fails is read again in its turn, which gives the first error of all.
        let read_ahead = |(at, task): (usize, &'a Task)| {
            let room = || SWELLING * task.shard.source.len() as usize;
            let mut fork =
                (count > 1).then(|| shared.fork(task.setting(first + at, options), room()))?;
            Some((task.read(is_alone, &mut fork).ok()?, fork))
        };
        let mut ahead: Vec<_> = round.par_iter().enumerate().map(read_ahead).collect();
        // From a shard that may settle something on, each must see those before it.
        let is_sure = |it: &&Option<(_, _)>| it.as_ref().is_some_and(|it| !shared.lags(&it.1));
        let sure = ahead.iter().take_while(is_sure).count();
        ahead[sure..].fill_with(|| None);
        for (task, ahead) in round.iter().zip(ahead) {
            let Shard { source, inside, .. } = &task.shard;
            let before = collector.counts();
            collector.set(task.setting(parts.len(), options));
            let outcome = match ahead {
                Some((found, fork)) => collector.join(source, fork).map(|()| found),
                None => task.read(is_alone, collector),
            };
            let (format, layout) = outcome.map_err(|error| task.advise(error))?;
            let now = collector.counts();
            let (rows, skipped) = (now.0 - before.0, now.1 - before.1);
            let (source, inside) = (source.clone(), inside.clone());
            parts.push(Part { source, inside, format, layout, rows, skipped });
        }
    }
    collector.set(Setting {
        options,
        labels: None,
        partitions: &[],
        reopened: None,
        is_in_folder: false,
    });
    Ok(())
}

/// How many of the first `tasks` to read at once.
fn round_len(tasks: &[Task]) -> usize {
    let (threads, mut bytes) = (rayon::current_num_threads(), 0);
    let fits = |task: &&Task| {
        let (before, len) = (bytes, task.shard.source.len());
        bytes += len;
        threads > 1 && len <= SMALL_BYTES && before <= ROUND_BYTES * threads as u64
    };
    tasks.iter().take(ROUND_FILES * threads).take_while(fits).count().max(1)
}
