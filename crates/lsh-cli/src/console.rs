//! Progress, plans, warnings and summaries, on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lsh_auto::{Observer, Plan, Promise, Warning, Watch};
use lsh_input::Note;
use lsh_io::Progress;

const BAR: &str = "{msg:20} {wide_bar} {percent:>3}% {elapsed:>3}";

/// Clones share one progress bar.
#[derive(Debug, Clone)]
pub(crate) struct Console {
    quiet: bool,
    draws_bars: bool,
    began: Instant,
    bar: Arc<Mutex<Option<ProgressBar>>>,
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        let draws_bars = !quiet && io::stderr().is_terminal();
        Self { quiet, draws_bars, began: Instant::now(), bar: Arc::default() }
    }

    pub(crate) fn watch(&self) -> Watch {
        Watch::new(Arc::new(self.clone()))
    }

    /// Begins the stage of reading inputs.
    pub(crate) fn reading(&self) -> Progress {
        self.stage("reading", 0);
        let console = self.clone();
        Progress::new(move |read, expected| {
            if let Some(bar) = &*console.bar() {
                bar.set_length(expected);
                bar.set_position(read);
            }
            true
        })
    }

    /// Takes the progress bar off the screen.
    pub(crate) fn end_stage(&self) {
        self.bar().take();
    }

    /// Writes a line unless the user asked for quiet.
    pub(crate) fn say(&self, line: impl Display) {
        if !self.quiet {
            self.insist(line);
        }
    }

    /// Writes a line even when the user asked for quiet.
    pub(crate) fn insist(&self, line: impl Display) {
        // A closed standard error must not stop the job.
        let write = || drop(writeln!(io::stderr(), "{line}"));
        self.bar().as_ref().map_or_else(write, |bar| bar.suspend(write));
    }

    /// Writes what there is to say of an input.
    pub(crate) fn tell(&self, note: Note) {
        match note {
            Note::Choice(text) => self.say(format_args!("note: {text}")),
            Note::Warning(text) => self.insist(format_args!("warning: {text}")),
            other => self.insist(format_args!("note: {}", other.text())),
        }
    }

    /// Ends a command with what it did and how long it took.
    pub(crate) fn conclude(&self, outcome: impl Display) {
        self.end_stage();
        self.say(format_args!("{outcome} in {:.2} s", self.began.elapsed().as_secs_f64()));
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Console {
    fn stage(&self, name: &str, steps: u64) {
        if let (true, Ok(style)) = (self.draws_bars, ProgressStyle::with_template(BAR)) {
            self.end_stage();
            let bar = ProgressBar::new(steps).with_style(style).with_message(name.to_owned());
            *self.bar() = Some(bar.with_finish(ProgressFinish::AndClear));
        }
    }

    fn advance(&self, steps: u64) {
        if self.draws_bars {
            self.bar().iter().for_each(|bar| bar.inc(steps));
        }
    }

    fn planned(&self, plan: &Plan) {
        self.say(format_args!("plan: {plan}"));
    }

    fn warn(&self, warning: &Warning) {
        self.insist(format_args!("warning: {warning}"));
    }
}

/// A count and its noun, such as `1 pair` or `12,000 pairs`.
pub(crate) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match (count.try_into().unwrap_or(u64::MAX), noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (count, Some(stem)) => format!("{} {stem}ies", indicatif::HumanCount(count)),
        (count, None) => format!("{} {noun}s", indicatif::HumanCount(count)),
    }
}

/// A recall and what stands behind it, such as `recall 0.99, guaranteed`.
pub(crate) fn promised(recall: f64, promise: Promise) -> String {
    match promise {
        Promise::Exact => "recall 1, exact".into(),
        // Rounding down never overstates the promise; the nudge keeps 0.99 from becoming 0.9899.
        _ => format!(
            "recall {}, {promise}",
            ((recall * 1e4 + 1e-9).floor() / 1e4).max(recall.min(1e-4))
        ),
    }
}
