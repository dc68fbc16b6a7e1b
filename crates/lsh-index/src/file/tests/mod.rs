//! Commits under faults, tested against a plain map as SQLite and redb test theirs.

mod faulty;
mod model;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lsh_core::Seed;

use self::faulty::{Fault, FaultyDisk};
use self::model::{Index, Model, nearest};
use super::{FileError, Lock, StoredFile, save};

fn open(path: &Path) -> Index {
    StoredFile::open(path).unwrap().read().unwrap()
}

/// A file with two thirds of `names` in use.
fn filled(names: usize) -> (tempfile::TempDir, PathBuf, Model) {
    let (folder, mut model) = (tempfile::tempdir().unwrap(), Model::default());
    let (path, mut index) = (folder.path().join("index"), Model::empty_index());
    model.put(&mut index, (names * 2 / 3, names), &mut Seed::new(1).random());
    save(&index, &path).unwrap();
    (folder, path, model)
}

#[test]
fn no_change_is_lost_or_half_made_in_ten_thousand_faults() {
    const NAMES: usize = 150;
    let ((_folder, path, mut model), mut random) = (filled(NAMES), Seed::new(2).random());
    let mut disk = FaultyDisk::new(&path, Seed::new(3));
    // What a power cut may leave: the last change that succeeded, or a later uncertain one.
    let (mut lasting, mut reader) = (vec![model.clone()], (open(&path), model.clone()));
    let (mut faults, mut met, mut appends) = (0, BTreeSet::new(), 0);
    for fault in [Fault::Fail, Fault::Tear, Fault::Kill].into_iter().cycle() {
        for calls in 0.. {
            let (lock, mut index) = (Lock::acquire(&path).unwrap(), open(&path));
            let (mut changed, size) = (model.clone(), fs::metadata(&path).unwrap().len());
            changed.change(&mut index, NAMES, &mut random);
            disk.arm(fault, calls);
            let (outcome, call) = (lock.commit_on::<Index>(&disk, index), disk.disarm());
            let mut allowed = match outcome {
                Ok(()) => vec![changed],
                Err(FileError::Uncertain(_)) => vec![model, changed],
                Err(_) => vec![model],
            };
            if outcome.is_ok() {
                lasting.clear();
                appends += usize::from(StoredFile::open(&path).unwrap().root.extent.offset > size);
            }
            lasting.extend(allowed.last().cloned());
            if random.below(2) == 0 {
                (disk, allowed) = (disk.cut_power(), std::mem::take(&mut lasting));
            }
            model = Model::of(&mut open(&path));
            assert!(allowed.contains(&model), "{fault:?} at {call:?}, fault {faults}: {outcome:?}");
            lasting.extend(lasting.is_empty().then(|| model.clone()));
            assert!(call.is_some() || outcome.is_ok(), "{outcome:?}");
            let Some(call) = call else { break };
            met.insert((fault, call));
            faults += 1;
        }
        if random.below(4) == 0 {
            assert_eq!(Model::of(&mut reader.0), reader.1);
            reader = (open(&path), model.clone());
        }
        if faults >= 10_000 {
            break;
        }
    }
    assert!(met.len() == 3 * 5 && appends > 500, "{appends} appends, {met:?}");
}

#[test]
fn segments_agree_with_a_map_and_bound_their_number_and_the_file() {
    const NAMES: usize = 6000;
    let ((_folder, path, mut model), mut random) = (filled(NAMES), Seed::new(4).random());
    let (disk, mut most) = (FaultyDisk::new(&path, Seed::new(5)), 0);
    for step in 0..400 {
        let mut index = open(&path);
        // Several changes between commits, so that a segment also grows in place.
        for _ in 0..=random.below(2) {
            match step {
                ..200 => model.put(&mut index, (1, NAMES), &mut random),
                _ => model.change(&mut index, NAMES, &mut random),
            }
        }
        Lock::acquire(&path).unwrap().commit_on::<Index>(&disk, index).unwrap();
        let mut index = open(&path);
        most = most.max(index.structures().len());
        if step % 16 == 0 {
            assert_eq!(Model::of(&mut index), model);
            assert_eq!(nearest(&index, 300), nearest(&index, usize::MAX)[..300]);
            let mut whole = Vec::new();
            super::write_to(&index, &mut whole).unwrap();
            assert!(fs::metadata(&path).unwrap().len() <= whole.len() as u64 * 8 / 5);
        }
    }
    assert_eq!(most, 3);
}

#[test]
fn a_reader_that_opens_during_commits_sees_one_of_them_whole() {
    let ((_folder, path, mut model), is_done) = (filled(300), AtomicBool::new(false));
    let mut committed = vec![model.clone()];
    let seen = std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let mut seen = Vec::new();
            while !is_done.load(Relaxed) || seen.is_empty() {
                seen.push(Model::of(&mut open(&path)));
                seen.dedup();
            }
            seen
        });
        let mut random = Seed::new(6).random();
        let outcome = (0..60).try_for_each(|_| {
            let mut index = open(&path);
            model.change(&mut index, 300, &mut random);
            committed.push(model.clone());
            save(&index, &path)
        });
        is_done.store(true, Relaxed);
        outcome.map(|()| reader.join().unwrap()).unwrap()
    });
    let mut later = committed.iter();
    assert!(seen.iter().all(|seen| later.any(|it| it == seen)));
}

#[cfg(unix)]
#[test]
fn a_hard_link_keeps_the_contents_that_it_had() {
    let (folder, path, before) = filled(300);
    let (backup, mut index, mut model) =
        (folder.path().join("backup"), open(&path), before.clone());
    fs::hard_link(&path, &backup).unwrap();
    model.put(&mut index, (1, 300), &mut Seed::new(7).random());
    save(&index, &path).unwrap();
    assert_eq!([&backup, &path].map(|path| Model::of(&mut open(path))), [before, model]);
}
