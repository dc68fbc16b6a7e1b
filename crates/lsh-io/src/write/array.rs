//! Copies the kept rows of binary arrays, in their own type and order.

use super::selection::{changed, check_alike};
use super::{Output, Rewrite, Writer};
use crate::layout::{Array, Container, Layout, Part};
use crate::progress::Tracker;
use crate::read::npy::Header;
use crate::stream::Stream;
use crate::{Error, Result};

const BLOCK_BYTES: usize = 1 << 20;

/// Takes the bytes of an output.
pub(super) type Put<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// The parts that go into one file, with the verdict on each record of each.
pub(super) struct Kept<'a> {
    pub(super) parts: &'a [&'a Part],
    pub(super) verdicts: Vec<Vec<bool>>,
}

pub(crate) struct ArrayWriter;

impl Writer for ArrayWriter {
    fn check(&self, parts: &[&Part]) -> Result<()> {
        check_alike(parts, |a, b| match (a, b) {
            (Layout::Array(a), Layout::Array(b)) if is_npy(a) && is_npy(b) => {
                Header::of(a).stacks_with(&Header::of(b))
            }
            (Layout::Array(a), Layout::Array(b)) => {
                (a.container, a.element, a.width) == (b.container, b.element, b.width)
            }
            _ => false,
        })
    }

    fn write(&self, mut rewrite: Rewrite, output: &mut Output) -> Result<()> {
        let (kept, put) = (Kept::of(&mut rewrite), &mut |bytes: &[u8]| output.put(bytes));
        let array = |part: &&Part| match part.layout {
            Layout::Array(array) => Ok(array),
            _ => Err(changed(part)),
        };
        let arrays = kept.parts.iter().map(array).collect::<Result<Vec<_>>>()?;
        let open = |at: usize| kept.parts[at].source.stream(&Tracker::new(None));
        // A lone vector keeps its one axis.
        if let ([Array { container: Container::NpyVector, .. }], 1) = (&arrays[..], kept.count()) {
            let mut stream = open(0)?;
            put(&Header::read(&mut stream)?.0.bytes())?;
            return kept.copy_items(0, &mut stream, arrays[0].row_bytes(), &[], put);
        }
        if is_npy(&arrays[0]) {
            return kept.copy_npy(&Vec::from_iter(arrays.iter().map(Header::of)), &open, put);
        }
        let mut header = Vec::new();
        if arrays[0].container == Container::Bin {
            header.extend(
                [kept.count(), arrays[0].width].map(|it| (it as u32).to_le_bytes()).concat(),
            );
        }
        put(&header)?;
        (0..arrays.len()).try_for_each(|at| {
            let mut stream = open(at)?;
            stream.fill(&mut Vec::new(), header.len())?;
            kept.copy_items(at, &mut stream, arrays[at].row_bytes(), &[], put)
        })
    }
}

fn is_npy(array: &Array) -> bool {
    !matches!(array.container, Container::Vecs | Container::Bin)
}

impl<'a> Kept<'a> {
    pub(super) fn of(rewrite: &mut Rewrite<'a>) -> Self {
        let parts = rewrite.parts;
        Self { parts, verdicts: parts.iter().map(|part| rewrite.selection.of(part)).collect() }
    }

    pub(super) fn count(&self) -> usize {
        self.verdicts.iter().flatten().filter(|&&keep| keep).count()
    }

    /// Writes one `.npy` file. Each part has a header, and `open` gives its whole array again.
    pub(super) fn copy_npy(
        &self,
        headers: &[Header],
        open: &dyn Fn(usize) -> Result<Stream>,
        put: Put,
    ) -> Result<()> {
        let size = |(header, part): (&Header, &&Part)| {
            header
                .element()
                .map(|it| it.size)
                .map_err(|cause| Error::file(&part.source.path, cause))
        };
        let sizes = headers.iter().zip(self.parts).map(size).collect::<Result<Vec<_>>>()?;
        let longest = (0..sizes.len()).max_by_key(|&at| sizes[at]).unwrap_or(0);
        let (header, width) = (&headers[longest], headers[longest].width());
        put(&header.with_rows(self.count()))?;
        let values = |at: usize| {
            let mut stream = open(at)?;
            Header::read(&mut stream).map(|_| stream)
        };
        let padding = |at: usize| vec![0; sizes[longest] - sizes[at]];
        if !header.by_column {
            return (0..sizes.len()).try_for_each(|at| {
                self.copy_items(
                    at,
                    &mut values(at)?,
                    sizes[at].saturating_mul(width),
                    &padding(at),
                    put,
                )
            });
        }
        let mut streams = (0..sizes.len()).map(values).collect::<Result<Vec<_>>>()?;
        for _column in 0..if self.count() == 0 { 0 } else { width } {
            for (at, stream) in streams.iter_mut().enumerate() {
                self.copy_items(at, stream, sizes[at], &padding(at), put)?;
            }
        }
        Ok(())
    }

    /// Reads one item of `size` bytes for each record of a part, and writes those that are kept.
    fn copy_items(
        &self,
        at: usize,
        stream: &mut Stream,
        size: usize,
        padding: &[u8],
        put: Put,
    ) -> Result<()> {
        let mut block = Vec::new();
        for verdicts in self.verdicts[at].chunks((BLOCK_BYTES / size.max(1)).max(1)) {
            block.clear();
            if !stream.fill(&mut block, verdicts.len() * size)? {
                return Err(changed(self.parts[at]));
            }
            for (item, _) in block.chunks(size.max(1)).zip(verdicts).filter(|&(_, &keep)| keep) {
                put(item)?;
                put(padding)?;
            }
        }
        Ok(())
    }
}
