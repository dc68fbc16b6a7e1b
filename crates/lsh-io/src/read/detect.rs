//! Finds a file's format from the user's word, its content and its name.

use super::{sequences, word_vectors};
use crate::error::AtPath;
use crate::stream::{Compression, Stream};
use crate::{Error, Format, ReadOptions, Result};

/// The directory of a zip archive is at its end. That of a workbook takes about a kilobyte.
const DIRECTORY_BYTES: u64 = 256 << 10;

/// The format of a file, or `None` for a text that its reader is to judge.
pub(super) fn format(stream: &mut Stream, options: &ReadOptions) -> Result<Option<Format>> {
    let named = Format::from_path(&stream.path);
    let known = options.format.or_else(|| Format::from_magic(&stream.head));
    // Arrays of plain numbers may start with any bytes.
    if let Some(format) = known.or(named).filter(|format| format.lacks_magic()) {
        return Ok(Some(format));
    }
    if let Some(what) = not_read(&stream.head) {
        return Err(Error::file(&stream.path, format_args!("it is {what}")));
    }
    if stream.head.starts_with(b"PK\x03\x04") || stream.head.starts_with(b"PK\x05\x06") {
        return match known.or(archive(stream)?).or(named) {
            Some(format @ (Format::Xlsx | Format::Npz)) => Ok(Some(format)),
            _ => Err(Error::file(
                &stream.path,
                "it is a zip archive; unpack it, and name the folder",
            )),
        };
    }
    Ok(match (known, named) {
        (Some(_), _) => known,
        // Persian text is called `.fa` too.
        (_, Some(Format::Fasta | Format::Fastq)) => sequences::by_first_mark(&stream.head),
        (_, Some(_)) => named,
        _ if options.names().next().is_some() => None,
        _ if options.delimiter.is_some() || options.header.is_some() => None,
        _ => match sequences::detect(stream)? {
            None => word_vectors::detect(stream, options.want)?,
            found => found,
        },
    })
}

/// What a zip archive is, by the names of its members.
fn archive(stream: &Stream) -> Result<Option<Format>> {
    let mut names = stream.head.clone();
    if let Some(blob) = &stream.plain {
        let len = blob.len().min(DIRECTORY_BYTES);
        names.resize(len as usize, 0);
        blob.read_exact_at(&mut names, blob.len() - len).at(&stream.path)?;
    }
    let has = |name: &str| memchr::memmem::find(&names, name.as_bytes()).is_some();
    let first_name = match &stream.head[..] {
        [.., _] if stream.head.len() < 30 => None,
        head => head.get(30..30 + usize::from(u16::from_le_bytes([head[26], head[27]]))),
    };
    if first_name.is_some_and(|name| name.ends_with(b".npy")) {
        Ok(Some(Format::Npz))
    } else if has("xl/workbook.bin") {
        Err(Error::file(&stream.path, "it is an .xlsb workbook; save it as .xlsx or CSV"))
    } else if first_name.is_some_and(|name| name.ends_with(b"data.pkl")) {
        Err(Error::file(&stream.path, "it is a PyTorch file; save the tensor as .npy"))
    } else {
        Ok(has("xl/workbook.xml").then_some(Format::Xlsx))
    }
}

/// What a file is and what to do with it, if its start shows a format that is not read.
fn not_read(head: &[u8]) -> Option<&'static str> {
    let has = |at: usize, mark: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
    Some(match head {
        _ if has(257, b"ustar\0") || has(257, b"ustar  \0") => {
            "a tar archive; unpack it, and name the folder"
        }
        [b'7', b'z', 0xBC, 0xAF, ..] | [b'R', b'a', b'r', b'!', 0x1A, 7, ..] => {
            "a 7z or RAR archive; unpack it, and name the folder"
        }
        [4, 0x22, 0x4D, 0x18, ..] => "compressed with LZ4; pipe it through lz4 -dc",
        [0x5D, 0, 0, _, _, 0xFF, 0xFF, ..] => "compressed with LZMA; pipe it through xz -dc",
        _ if has(0, b"\xFF\x06\0\0sNaPpY") => "compressed with Snappy; decompress it first",
        _ if Compression::from_magic(head).is_some() => "compressed twice; decompress it once",
        _ if has(0, b"\x89HDF\r\n") => {
            "an HDF5 file; save the array as .npy, or the table as Parquet"
        }
        [0x80, 2 | 3, ..] | [0x80, 4 | 5, 0x95, ..] => {
            "a pickle, which is never loaded; save the array as .npy, or the table as Parquet"
        }
        [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..] => "a safetensors file; save the tensor as .npy",
        _ if has(0, b"SQLite format 3\0") || has(8, b"DUCK") && head.contains(&0) => {
            "a database of SQLite or DuckDB; export the table as CSV or Parquet"
        }
        [b'O', b'b', b'j', 1, ..] | [b'O', b'R', b'C', 0..9 | 0x11, ..] => {
            "an Avro or ORC file; save the table as Parquet"
        }
        [b'B', b'A', b'M', 1, ..] => "a BAM file; pipe it through samtools fastq",
        [0xD0, 0xCF, 0x11, 0xE0, 0xA1, 0xB1, ..] => {
            "an old Office file such as .xls, or a workbook with a password; save it as plain \
             .xlsx or CSV"
        }
        _ if has(0, b"PK")
            && has(30, b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet") =>
        {
            "an OpenDocument spreadsheet; save it as .xlsx or CSV"
        }
        _ => return None,
    })
}
