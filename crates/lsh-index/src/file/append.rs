//! A commit that adds to the end of a file, and then points its headers there.
//!
//! Nothing that a header has pointed to is ever overwritten or cut off, so readers need no lock.

use std::any::Any;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use lsh_core::store::{Part, Segment, Writer};

use super::disk::{Cursor, Disk};
use super::header::{Copies, HEADER, Header};
use super::section::{ALIGNMENT, Section};
use super::write::Commit;
use super::{FileError, StoredFile};

/// A file is written anew once its dead bytes would pass the live ones divided by this.
const LIVE_FOR_ONE_DEAD: u64 = 2;

/// Commits `writer` to the file at `path`, unless a new file would be better. Says whether it did.
pub(super) fn append(writer: &Writer<'_>, path: &Path, disk: &dyn Disk) -> Result<bool, FileError> {
    let Some((file, old)) = open(path) else { return Ok(false) };
    let held = |segment: &dyn Segment| {
        let section = (segment as &dyn Any).downcast_ref::<Section>()?;
        let is_same = |it: &Section| (it.file, it.extent) == (section.file, section.extent);
        let is_held = section.file.is_some() && old.segments.iter().any(|it| is_same(it));
        is_held.then_some(section.extent)
    };
    let size_of_new = |new: &Writer<'_>| new.body().chain([new.directory()]).map(<[u8]>::len).sum();
    let (mut kept, mut new): (u64, usize) = (0, size_of_new(writer));
    for part in writer.segments() {
        match part {
            Part::New(part) => new += size_of_new(part),
            Part::Stored(part) => match held(*part) {
                Some(extent) => kept += extent.size(),
                None => new += part.size(),
            },
        }
    }
    let (new, dead) = (new as u64, old.size().saturating_sub(kept));
    if kept <= new || dead > (kept + new) / LIVE_FOR_ONE_DEAD {
        return Ok(false);
    }

    let offset = old.size().next_multiple_of(ALIGNMENT);
    let commit = Commit::new(writer, offset, held)?;
    let written = mirror(&file, &old, disk)
        .and_then(|()| commit.write(BufWriter::new(Cursor { disk, file: &file, offset })))
        .and_then(|()| disk.sync(&file))
        // The writer that renamed the file may have been killed before it did this.
        .and_then(|()| disk.sync_folder(path));
    if let Err(error) = written {
        // This gives a full disk its room back. What stays is dead, and harms nothing.
        let _ = disk.truncate(&file, old.size());
        return Err(error.into());
    }
    let point_to =
        |header: Header| disk.write(&file, 0, header.bytes()).and_then(|()| disk.sync(&file));
    if let Err(error) = point_to(commit.header) {
        let is_undone = point_to(old.header).is_ok();
        return Err(if is_undone { error.into() } else { FileError::Uncertain(error) });
    }
    // The change has been made. The next one writes this copy again before it relies on it.
    let _ = disk.write(&file, HEADER as u64, commit.header.bytes());
    Ok(true)
}

fn open(path: &Path) -> Option<(File, StoredFile)> {
    let file = File::options().read(true).write(true).open(path).ok()?;
    // Another link is likely a backup, which must stay as it is.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::nlink(&file.metadata().ok()?) > 1 {
        return None;
    }
    let stored = StoredFile::map(&file).ok()?;
    Some((file, stored))
}

/// Copies the header that counts over the other one. After the next sync either may be torn.
fn mirror(file: &File, old: &StoredFile, disk: &dyn Disk) -> io::Result<()> {
    if old.copies != Copies::Equal {
        // The last writer stopped early, perhaps before its header had reached the disk.
        disk.sync(file)?;
    }
    let other = if old.copies == Copies::FirstIsDamaged { 0 } else { HEADER };
    disk.write(file, other as u64, old.header.bytes())
}
