//! Opening a stored file.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use lsh_core::Error;
use lsh_core::store::{Reader, Segment, Store};
use memmap2::{Mmap, MmapMut, MmapOptions};

use super::FileError;
use super::header::{Copies, HEADERS, Header};
use super::section::{ALIGNMENT, Extent, Section};

/// Far more than merging leaves, and few enough to map.
pub(super) const MOST_SEGMENTS: usize = 1024;
/// A header that is read while it is being written looks damaged, but not this many times in a row.
const ATTEMPTS: usize = 4;

/// An open file whose header and directories have been checked. It shows the commit that was the
/// last when it was opened, whatever writers do later.
#[derive(Debug, Clone)]
pub struct StoredFile {
    pub(super) header: Header,
    pub(super) copies: Copies,
    pub(super) root: Arc<Section>,
    pub(super) segments: Vec<Arc<Section>>,
    size: u64,
}

impl StoredFile {
    /// Maps the file at `path`. While it is open it may be added to or replaced, as
    /// [`save`](super::save) does, but must not be overwritten.
    ///
    /// # Errors
    ///
    /// The file cannot be read, or is not an index file that this release can read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        // Checked first, because opening a named pipe would block.
        if !std::fs::metadata(&path)?.is_file() {
            return Err(FileError::NotAnIndex);
        }
        Self::map(&File::open(path)?)
    }

    pub(super) fn map(mut file: &File) -> Result<Self, FileError> {
        let mut start = Vec::with_capacity(HEADERS);
        for _ in 0..ATTEMPTS {
            start.clear();
            file.rewind()?;
            file.take(HEADERS as u64).read_to_end(&mut start)?;
            if Copies::parse(&start).is_ok_and(|(_, copies)| copies.are_whole()) {
                break;
            }
        }
        // Asked after the header is read, since a writer extends the file before it commits.
        let size = file.metadata()?.len();
        Self::new(&start, size, identity(file), |offset, len| {
            #[allow(unsafe_code)]
            // SAFETY: no writer changes or cuts off a section that a header has pointed to.
            unsafe {
                MmapOptions::new().offset(offset).len(len).map(file)
            }
        })
    }

    /// Opens a copy of a file's bytes.
    ///
    /// # Errors
    ///
    /// They are not an index file that this release can read.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        Self::new(bytes, bytes.len() as u64, None, |offset, len| {
            let mut map = MmapMut::map_anon(len)?;
            map.copy_from_slice(&bytes[offset as usize..][..len]);
            map.make_read_only()
        })
    }

    fn new(
        start: &[u8],
        size: u64,
        file: Option<u64>,
        map: impl Fn(u64, usize) -> io::Result<Mmap>,
    ) -> Result<Self, FileError> {
        let (header, copies) = Copies::parse(start)?;
        let (last, count) = (header.root(), header.segments as usize);
        match last.end() {
            expected if expected > size => {
                return Err(FileError::Truncated { expected, found: size });
            }
            // In later versions they are a commit that is under way, or that never ended.
            end if end < size && header.version == 1 => {
                return Err(Error::damaged("bytes follow its end").into());
            }
            _ => {}
        }
        let misplaced = || Error::damaged("its segments do not fit in it");
        let section = |extent: Extent| -> Result<_, FileError> {
            if extent.end() > last.end() || !extent.offset.is_multiple_of(ALIGNMENT) {
                return Err(misplaced().into());
            }
            let len = usize::try_from(extent.size()).map_err(io::Error::other)?;
            Ok(Arc::new(Section::new(map(extent.offset, len)?, extent, file)?))
        };
        let root = section(last)?;
        let extents = root.directory().chunks_exact(size_of::<Extent>());
        let extents: Vec<Extent> =
            extents.take(count.min(MOST_SEGMENTS)).map(bytemuck::pod_read_unaligned).collect();
        let total = extents.iter().map(Extent::size).fold(0, u64::saturating_add);
        if extents.len() != count || total > last.offset {
            return Err(misplaced().into());
        }
        let segments = extents.into_iter().map(section).collect::<Result<_, _>>()?;
        Ok(Self { header, copies, root, segments, size })
    }

    /// The stored structure, whose large arrays stay in the file.
    ///
    /// # Errors
    ///
    /// The file is damaged, or holds another structure.
    pub fn read<T: Store>(&self) -> Result<T, FileError> {
        let directory = &self.root.directory()[self.segments.len() * size_of::<Extent>()..];
        let segments = self.segments.iter().map(|it| it.clone() as Arc<dyn Segment>).collect();
        let mut reader = Reader::new(directory, self.root.clone()).with_segments(segments);
        let structure = T::read(&mut reader)?;
        reader.finish()?;
        Ok(structure)
    }

    /// Checks now every block that is in use.
    ///
    /// # Errors
    ///
    /// A block, or a copy of the header, does not match its checksum.
    pub fn verify(&self) -> Result<(), FileError> {
        self.segments.iter().chain([&self.root]).try_for_each(|section| section.verify())?;
        if self.copies.are_whole() {
            return Ok(());
        }
        let cause = "one copy of the header fails its checksum; the other serves, and the next \
                     change mends it";
        Err(Error::damaged(cause).into())
    }

    /// The format version that the file was written in.
    #[must_use]
    pub fn version(&self) -> u32 {
        self.header.version
    }

    /// The file's size in bytes.
    #[must_use]
    pub fn size(&self) -> u64 {
        self.size
    }
}

/// Tells files apart for as long as they are open or mapped, without holding a descriptor.
fn identity(file: &File) -> Option<u64> {
    let handle = same_file::Handle::from_file(file.try_clone().ok()?).ok()?;
    Some(ahash::RandomState::with_seeds(0, 0, 0, 0).hash_one(handle))
}
