//! Laying a structure out in sections.

use std::io::{self, Write};
use std::sync::Arc;

use lsh_core::store::{Part, Segment, Store, Writer};
use lsh_core::{Result, check};
use memmap2::MmapMut;

use super::FileError;
use super::header::{HEADERS, Header};
use super::read::MOST_SEGMENTS;
use super::section::{ALIGNMENT, BLOCK, Extent, Section};

/// Writes the bytes of a new file that holds `structure`.
///
/// # Errors
///
/// Writing fails, or `structure` holds damaged blocks.
pub fn write_to(structure: &impl Store, output: impl Write) -> Result<(), FileError> {
    write_whole(&collect(structure)?, output)
}

pub(super) fn collect(structure: &impl Store) -> Result<Writer<'_>> {
    let mut writer = Writer::segmented();
    structure.write(&mut writer)?;
    check::count("the number of segments", writer.segments().len().max(1), MOST_SEGMENTS)?;
    Ok(writer)
}

pub(super) fn write_whole(writer: &Writer<'_>, mut output: impl Write) -> Result<(), FileError> {
    let commit = Commit::new(writer, HEADERS as u64, |_| None)?;
    output.write_all(&commit.header.bytes().repeat(2))?;
    Ok(commit.write(output)?)
}

/// A copy of what `writer` holds.
pub(crate) fn in_memory(writer: &Writer<'_>) -> Result<Arc<dyn Segment>, FileError> {
    let new = NewSection::new(writer.body().collect(), &[writer.directory()], 0, false);
    let mut map = MmapMut::map_anon(new.extent.size() as usize)?;
    new.write(&mut &mut map[..])?;
    Ok(Arc::new(Section::new(map.make_read_only()?, new.extent, None)?))
}

/// The sections that a file lacks, end to end with the root last, and the header that commits them.
pub(super) struct Commit<'a> {
    sections: Vec<NewSection<'a>>,
    pub(super) header: Header,
}

impl<'a> Commit<'a> {
    /// `held` tells where the file has a stored segment, if it does.
    pub(super) fn new(
        writer: &'a Writer<'_>,
        mut offset: u64,
        held: impl Fn(&dyn Segment) -> Option<Extent>,
    ) -> Result<Self> {
        let (mut sections, mut extents) = (Vec::new(), Vec::new());
        for part in writer.segments() {
            let (body, directory) = match part {
                Part::New(new) => (new.body().collect(), new.directory()),
                Part::Stored(stored) => match held(*stored) {
                    None => (vec![stored.body()?], stored.directory()),
                    Some(extent) => {
                        extents.push(extent);
                        continue;
                    }
                },
            };
            let section = NewSection::new(body, &[directory], offset, true);
            offset = section.extent.end();
            extents.push(section.extent);
            sections.push(section);
        }
        let directory = [bytemuck::cast_slice(&extents), writer.directory()];
        let root = NewSection::new(writer.body().collect(), &directory, offset, false);
        let header = Header::new(root.extent, extents.len());
        sections.push(root);
        Ok(Self { sections, header })
    }

    pub(super) fn write(&self, mut output: impl Write) -> io::Result<()> {
        self.sections.iter().try_for_each(|section| section.write(&mut output))?;
        output.flush()
    }
}

struct NewSection<'a> {
    body: Vec<&'a [u8]>,
    /// All that follows the body.
    tail: Vec<u8>,
    extent: Extent,
}

impl<'a> NewSection<'a> {
    fn new(body: Vec<&'a [u8]>, directory: &[&[u8]], offset: u64, is_followed: bool) -> Self {
        let (mut tail, directory) = (block_checksums(&body), directory.concat());
        tail.extend(&directory);
        let body_size: u64 = body.iter().map(|piece| piece.len() as u64).sum();
        let size = body_size + tail.len() as u64;
        let padding = if is_followed { size.next_multiple_of(ALIGNMENT) - size } else { 0 } as u32;
        tail.resize(tail.len() + padding as usize, 0);
        let (directory_size, checksum) = (directory.len() as u64, crc32fast::hash(&tail));
        Self { body, tail, extent: Extent { offset, body_size, directory_size, checksum, padding } }
    }

    fn write(&self, output: &mut impl Write) -> io::Result<()> {
        self.body.iter().try_for_each(|piece| output.write_all(piece))?;
        output.write_all(&self.tail)
    }
}

fn block_checksums(pieces: &[&[u8]]) -> Vec<u8> {
    let (mut checksums, mut block, mut filled) = (Vec::new(), crc32fast::Hasher::new(), 0);
    for &(mut piece) in pieces {
        while !piece.is_empty() {
            let part;
            (part, piece) = piece.split_at(piece.len().min(BLOCK - filled));
            block.update(part);
            filled = (filled + part.len()) % BLOCK;
            if filled == 0 {
                checksums.extend(std::mem::take(&mut block).finalize().to_le_bytes());
            }
        }
    }
    if filled > 0 {
        checksums.extend(block.finalize().to_le_bytes());
    }
    checksums
}
