//! A disk that fails on demand, and that loses, tears and reorders what was not synced when the power
//! is cut. The real files stand for the page cache.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use lsh_core::{Random, Seed};
use same_file::Handle;

use crate::file::disk::{Disk, System};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
    /// One call fails. A failed sync forgets some of its writes, as Linux does.
    Fail,
    /// The same, after part of a write.
    Tear,
    /// Part of a write is made, and nothing after it.
    Kill,
}

enum Change {
    Write(usize, Vec<u8>),
    Truncate(usize),
}

impl Change {
    fn apply(&self, contents: &mut Vec<u8>) {
        match self {
            Self::Truncate(size) => contents.resize(*size, 0),
            Self::Write(offset, bytes) => {
                contents.resize(contents.len().max(offset + bytes.len()), 0);
                contents[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}

struct Inode {
    handle: Handle,
    synced: Vec<u8>,
    pending: Vec<Change>,
}

struct State {
    random: Random,
    inodes: Vec<Inode>,
    /// The files that the path may name after a power cut.
    named: Vec<Handle>,
    /// The fault, and the calls that come before it.
    armed: Option<(Fault, usize)>,
    struck: Option<(Fault, &'static str)>,
}

impl State {
    /// The fault that a call meets, if any.
    fn call(&mut self, name: &'static str) -> Option<Fault> {
        match (self.struck, &mut self.armed) {
            (Some((Fault::Kill, _)), _) => Some(Fault::Kill),
            (None, Some((fault, 0))) => Some(self.struck.insert((*fault, name)).0),
            (None, Some((_, before))) => {
                *before -= 1;
                None
            }
            _ => None,
        }
    }

    fn inode(&mut self, file: &File) -> &mut Inode {
        let handle = Handle::from_file(file.try_clone().unwrap()).unwrap();
        let known = self.inodes.iter().position(|inode| inode.handle == handle);
        let at = known.unwrap_or_else(|| {
            self.inodes.push(Inode { handle, synced: Vec::new(), pending: Vec::new() });
            self.inodes.len() - 1
        });
        &mut self.inodes[at]
    }
}

pub(super) struct FaultyDisk {
    path: PathBuf,
    state: RefCell<State>,
}

fn outcome(fault: Option<Fault>) -> io::Result<()> {
    fault.map_or(Ok(()), |_| Err(io::Error::other("an injected fault")))
}

impl FaultyDisk {
    /// A disk on which the file at `path` is synced.
    pub(super) fn new(path: &Path, seed: Seed) -> Self {
        let handle = || Handle::from_path(path).unwrap();
        let inode = Inode { handle: handle(), synced: fs::read(path).unwrap(), pending: vec![] };
        let (random, inodes, named) = (seed.random(), vec![inode], vec![handle()]);
        let state = State { random, inodes, named, armed: None, struck: None };
        Self { path: path.into(), state: state.into() }
    }

    pub(super) fn arm(&self, fault: Fault, calls_before: usize) {
        self.state.borrow_mut().armed = Some((fault, calls_before));
    }

    /// The call that met the fault, if there were that many.
    pub(super) fn disarm(&self) -> Option<&'static str> {
        let state = &mut *self.state.borrow_mut();
        state.armed = None;
        // An abandoned staging file is gone, and would only use up descriptors.
        state.inodes.retain(|inode| state.named.contains(&inode.handle));
        state.struck.take().map(|(_, call)| call)
    }

    pub(super) fn cut_power(self) -> Self {
        let State { mut random, inodes, named, .. } = self.state.into_inner();
        let named = &named[random.below(named.len())];
        let Inode { mut synced, mut pending, .. } =
            inodes.into_iter().find(|inode| inode.handle == *named).unwrap();
        while !pending.is_empty() {
            match (pending.swap_remove(random.below(pending.len())), random.below(4)) {
                (_, 0) => {}
                (Change::Write(offset, mut bytes), torn @ (1 | 2)) if !bytes.is_empty() => {
                    let start = random.below(bytes.len());
                    bytes.truncate(start + 1 + random.below(bytes.len() - start));
                    if torn == 2 {
                        bytes.fill_with(|| random.word() as u8);
                    }
                    Change::Write(offset + start, bytes.split_off(start)).apply(&mut synced);
                }
                (whole, _) => whole.apply(&mut synced),
            }
        }
        // A new file, so that the test's readers can stay open.
        fs::remove_file(&self.path).unwrap();
        fs::write(&self.path, synced).unwrap();
        Self::new(&self.path, Seed::new(random.word()))
    }
}

impl Disk for FaultyDisk {
    fn write(&self, file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        let (is_first, fault) = (state.struck.is_none(), state.call("write"));
        let made = match fault {
            None => bytes,
            Some(Fault::Tear | Fault::Kill) if is_first => {
                &bytes[..state.random.below(bytes.len())]
            }
            Some(_) => &[],
        };
        if !made.is_empty() {
            System.write(file, offset, made)?;
            state.inode(file).pending.push(Change::Write(offset as usize, made.into()));
        }
        outcome(fault)
    }

    fn truncate(&self, file: &File, size: u64) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        outcome(state.call("truncate"))?;
        state.inode(file).pending.push(Change::Truncate(size as usize));
        System.truncate(file, size)
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        let (fault, mut random) = (state.call("sync"), Seed::new(state.random.word()).random());
        if fault != Some(Fault::Kill) {
            let Inode { synced, pending, .. } = state.inode(file);
            let made = pending.drain(..).filter(|_| fault.is_none() || random.below(2) == 0);
            made.for_each(|change| change.apply(synced));
        }
        outcome(fault)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        outcome(state.call("rename"))?;
        System.rename(from, to)?;
        // The inode keeps a copy of the writer's descriptor, which must not keep its lock.
        let handle = Handle::from_path(to)?;
        state.inode(handle.as_file()).handle.as_file().unlock()?;
        state.named.push(handle);
        Ok(())
    }

    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        outcome(state.call("sync_folder"))?;
        state.named.drain(..state.named.len() - 1);
        Ok(())
    }
}
