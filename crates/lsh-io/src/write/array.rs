//! Copies the kept rows of binary arrays, in their own type and order.

use super::Output;
use super::selection::{Selection, changed};
use crate::Result;
use crate::layout::{Array, Container, Layout, Part};
use crate::progress::Tracker;
use crate::read::npy;
use crate::stream::Stream;

const BLOCK_BYTES: usize = 1 << 20;

pub(super) fn copy(
    parts: &[&Part],
    array: &Array,
    mut selection: Selection,
    output: &mut Output,
) -> Result<()> {
    let verdicts: Vec<Vec<bool>> = parts.iter().map(|part| selection.of(part)).collect();
    let is_npy = array.container != Container::Vecs;
    if is_npy {
        output.put(&npy::header(array, verdicts.iter().flatten().filter(|&&keep| keep).count()))?;
    }
    let open = |part: &&Part| {
        let mut stream = part.source.stream(&Tracker::new(None))?;
        if is_npy {
            npy::read_header(&mut stream)?;
        }
        Ok(stream)
    };
    if array.container == Container::NpyByColumn {
        let mut streams = parts.iter().map(open).collect::<Result<Vec<_>>>()?;
        for _column in 0..array.width {
            for ((part, stream), verdicts) in parts.iter().zip(&mut streams).zip(&verdicts) {
                copy_items(part, stream, array.element.size, verdicts, output)?;
            }
        }
        return Ok(());
    }
    parts.iter().zip(&verdicts).try_for_each(|(part, verdicts)| {
        copy_items(part, &mut open(part)?, array.row_bytes(), verdicts, output)
    })
}

/// Reads one item of `size` bytes for each verdict, and writes those that are kept.
fn copy_items(
    part: &Part,
    stream: &mut Stream,
    size: usize,
    verdicts: &[bool],
    output: &mut Output,
) -> Result<()> {
    let mut block = Vec::new();
    for verdicts in verdicts.chunks((BLOCK_BYTES / size).max(1)) {
        block.clear();
        if !stream.fill(&mut block, verdicts.len() * size)? {
            return Err(changed(part));
        }
        let mut kept = block.chunks(size).zip(verdicts).filter(|&(_, &keep)| keep);
        kept.try_for_each(|(item, _)| output.put(item))?;
    }
    Ok(())
}

pub(crate) struct ArrayWriter;

impl super::Writer for ArrayWriter {
    fn check(&self, parts: &[&Part]) -> Result<()> {
        let stacked = |array: &Array| match array.container {
            Container::NpyVector => (Container::Npy, array.element, array.width),
            other => (other, array.element, array.width),
        };
        super::selection::check_alike(parts, |a, b| match (a, b) {
            (Layout::Array(a), Layout::Array(b)) => stacked(a) == stacked(b),
            _ => false,
        })
    }

    fn write(&self, rewrite: super::Rewrite, output: &mut Output) -> Result<()> {
        match &rewrite.parts[0].layout {
            Layout::Array(array) => copy(rewrite.parts, array, rewrite.selection, output),
            _ => Err(changed(rewrite.parts[0])),
        }
    }
}
