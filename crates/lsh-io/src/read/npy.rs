//! The header of a NumPy `.npy` file.

use super::Element;
use crate::error::excerpt;
use crate::layout::{Array, Container};
use crate::stream::Stream;
use crate::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses headers over 10,000 bytes.
const LONGEST_HEADER: usize = 1 << 16;

/// Reads the header, and returns the array that it describes and its own length.
pub(crate) fn read_header(stream: &mut Stream) -> Result<(Array, u64)> {
    let path = stream.path.clone();
    let refuse = |cause: &str| Error::file(&path, cause);
    let mut bytes = Vec::new();
    if !stream.fill(&mut bytes, 8)? || !bytes.starts_with(MAGIC) {
        return Err(refuse("it is not a .npy file (see --input-format)"));
    }
    let length_bytes = match bytes[6] {
        1 => 2,
        2 | 3 => 4,
        version => return Err(refuse(&format!("version {version} of .npy is not known"))),
    };
    let cut_short = || refuse("the .npy header is cut short or damaged");
    if !stream.fill(&mut bytes, length_bytes)? {
        return Err(cut_short());
    }
    let len = bytes[8..].iter().rev().fold(0, |len, &byte| len << 8 | usize::from(byte));
    if len > LONGEST_HEADER || !stream.fill(&mut bytes, len)? {
        return Err(cut_short());
    }
    let array = parse(&String::from_utf8_lossy(&bytes[8 + length_bytes..]));
    Ok((array.map_err(|cause| refuse(&cause))?, bytes.len() as u64))
}

fn parse(header: &str) -> Result<Array, String> {
    let header = header.replace('"', "'");
    let value = |key: &str| {
        let (_, rest) = header.split_once(&format!("'{key}'"))?;
        Some(rest.trim_start().strip_prefix(':')?.trim_start())
    };
    let damaged = |key: &str| format!("the .npy header has no valid {key}");
    let descr = value("descr").ok_or_else(|| damaged("descr"))?;
    let descr = descr.strip_prefix('\'').and_then(|rest| rest.split('\'').next()).unwrap_or(descr);
    let element = Element::named(descr).ok_or_else(|| {
        format!("its type {} is not a float, an integer or a bool", excerpt(descr))
    })?;
    let by_column = match value("fortran_order") {
        Some(rest) if rest.starts_with("True") => true,
        Some(rest) if rest.starts_with("False") => false,
        _ => return Err(damaged("fortran_order")),
    };
    let shape = value("shape").and_then(|rest| rest.strip_prefix('(')?.split_once(')'));
    let sizes = shape.ok_or_else(|| damaged("shape"))?.0.split(',');
    let sizes = sizes.map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
    let sizes: Vec<usize> =
        sizes.map(str::parse).collect::<Result<_, _>>().map_err(|_| damaged("shape"))?;
    let (rows, width, container) = match sizes[..] {
        [width] => (1, width, Container::NpyVector),
        [rows, width] if by_column => (rows, width, Container::NpyByColumn),
        [rows, width] => (rows, width, Container::Npy),
        _ => return Err(format!("it has {} axes; reshape it to one row a vector", sizes.len())),
    };
    Ok(Array { container, element, width, rows: Some(rows) })
}

/// The header of an array like this one with `rows` rows.
pub(crate) fn header(array: &Array, rows: usize) -> Vec<u8> {
    let order = if array.container == Container::NpyByColumn { "True" } else { "False" };
    let shape = match array.container {
        Container::NpyScalars => format!("({rows},)"),
        _ => format!("({rows}, {})", array.width),
    };
    let text =
        format!("{{'descr': '{}', 'fortran_order': {order}, 'shape': {shape}, }}", array.element);
    let len = (10 + text.len() + 1).next_multiple_of(64) - 10;
    let text = format!("{text:<width$}\n", width = len - 1);
    [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
}
