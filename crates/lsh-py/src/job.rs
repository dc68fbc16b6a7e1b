//! Running work without the GIL, while the calling thread listens for Ctrl-C.

use std::ffi::CString;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use lsh_auto::{Observer, Warning, Watch};
use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::exception;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
const MAX_THREADS: usize = 4096;

/// What the work and the calling thread tell each other.
pub(crate) struct Job {
    stopped: AtomicBool,
    /// Each warning goes with a sender that is dropped once it has been issued.
    warnings: Weak<Sender<(String, Sender<()>)>>,
}

impl Observer for Job {
    /// Waits for Python, since a warning that raises must stop a change before it is made.
    fn warn(&self, warning: &Warning) {
        if let Some(warnings) = self.warnings.upgrade() {
            let (pending, issued) = mpsc::channel();
            _ = warnings.send((warning.to_string(), pending));
            _ = issued.recv();
        }
    }

    fn cancelled(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }
}

impl Job {
    pub(crate) fn watch(self: &Arc<Self>) -> Watch {
        Watch::new(self.clone())
    }
}

/// Runs signal handlers and issues any warning, either of which can raise.
fn attend(py: Python<'_>, warning: Option<&str>) -> PyResult<()> {
    py.check_signals()?;
    warning.into_iter().try_for_each(|warning| {
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(warning)?, 2)
    })
}

/// Runs `work` on this many threads, or on all cores. If Python raises meanwhile, the work is
/// cancelled and awaited.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Arc<Job>) -> lsh_auto::Result<T> + Send,
) -> PyResult<T> {
    run_in(py, &*pool(py, threads)?, work)
}

/// Like [`run`], on a thread of its own, for work that calls Python code which may call this module.
pub(crate) fn run_alone<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Arc<Job>) -> lsh_auto::Result<T> + Send,
) -> PyResult<T> {
    run_in(py, &ThreadPoolBuilder::new().num_threads(1).build().map_err(io::Error::other)?, work)
}

fn run_in<T: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    work: impl FnOnce(&Arc<Job>) -> lsh_auto::Result<T> + Send,
) -> PyResult<T> {
    let mut outcome = None;
    py.detach(|| {
        let (running, warnings) = mpsc::channel();
        let running = Arc::new(running);
        let job = &Arc::new(Job { stopped: false.into(), warnings: Arc::downgrade(&running) });
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _running = running;
                outcome = Some(work(job));
            });
            // Leaving this closure drops the receiver, so that no later warning waits.
            let warnings = warnings;
            loop {
                let warning = match warnings.recv_timeout(SIGNAL_INTERVAL) {
                    Err(RecvTimeoutError::Disconnected) => return PyResult::Ok(()),
                    received => received.ok(),
                };
                // There is nobody to attend to while the interpreter shuts down.
                Python::try_attach(|py| attend(py, warning.as_ref().map(|(text, _)| &**text)))
                    .unwrap_or(Ok(()))
                    .inspect_err(|_| job.stopped.store(true, Ordering::Relaxed))?;
            }
        })
    })?;
    outcome.expect("a panic in the work leaves the scope").map_err(exception)
}

/// The latest pool is kept for the next call. Rayon's global pool would hang a forked child, which
/// inherits it without its threads. Holding the GIL keeps a fork from happening under the lock.
fn pool(_py: Python<'_>, threads: Option<usize>) -> PyResult<Arc<ThreadPool>> {
    struct Kept {
        process: u32,
        threads: Option<usize>,
        pool: Arc<ThreadPool>,
    }
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);

    lsh_core::check::count("threads", threads.unwrap_or(1), MAX_THREADS).map_err(exception)?;
    let (mut kept, process) = (lock(&KEPT), std::process::id());
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if let Some(kept) = kept.as_ref().filter(|kept| kept.threads == threads) {
        return Ok(kept.pool.clone());
    }
    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or_default());
    let pool = Arc::new(builder.build().map_err(io::Error::other)?);
    Ok(kept.insert(Kept { process, threads, pool }).pool.clone())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
