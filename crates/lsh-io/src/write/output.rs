//! Where a command writes.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::pending::Pending;
use super::{folder, name};
use crate::error::AtPath;
use crate::paths::named;
use crate::stream::{Compression, Encoder};
use crate::{Error, Result};

const BUFFER_BYTES: usize = 128 << 10;

/// A buffered writer to standard output or to a file, which is compressed if its name ends in
/// `.gz`, `.zst`, `.xz` or `.bz2`, unless it is Parquet. The file appears, whole, at [`Self::commit`]; until then an old
/// one stays.
pub struct Output {
    path: PathBuf,
    writer: BufWriter<Sink>,
    pending: Option<Pending>,
}

enum Sink {
    Stdout(io::Stdout),
    File(File),
    Compressed(Box<dyn Encoder>),
}

impl Sink {
    fn new(file: File, compression: Option<Compression>) -> io::Result<Self> {
        Ok(match compression {
            None => Self::File(file),
            Some(compression) => Self::Compressed(compression.encoder(file)?),
        })
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(writer) => writer,
            Self::File(writer) => writer,
            Self::Compressed(writer) => writer,
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

fn check_not_folder(path: &Path) -> Result<()> {
    if !folder::is_folder(path) {
        return Ok(());
    }
    Err(Error::Usage(format!("{} is a folder, but this output is one file", path.display())))
}

impl Output {
    /// Starts a file at `path`, or writes to standard output if that is `None` or `-`.
    ///
    /// # Errors
    ///
    /// The path names a folder; or the file, or a temporary one beside it, cannot be opened for writing.
    pub fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = named(path) else {
            return Ok(Self::new("standard output".into(), Sink::Stdout(io::stdout()), None));
        };
        check_not_folder(path)?;
        // A pipe or a device cannot be replaced.
        let (file, pending) = if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            (File::options().write(true).open(path).at(path)?, None)
        } else {
            Pending::create(path).map(|(file, pending)| (file, Some(pending))).at(path)?
        };
        Ok(Self::new(path.into(), Sink::new(file, name::compression(path)).at(path)?, pending))
    }

    /// Starts a file at `path`, in a folder that is not complete yet. Errors call it `name`.
    pub(super) fn staged(
        path: &Path,
        name: PathBuf,
        compression: Option<Compression>,
    ) -> Result<Self> {
        let sink =
            File::create_new(path).and_then(|file| Sink::new(file, compression)).at(&name)?;
        Ok(Self::new(name, sink, None))
    }

    fn new(path: PathBuf, sink: Sink, pending: Option<Pending>) -> Self {
        Self { path, writer: BufWriter::with_capacity(BUFFER_BYTES, sink), pending }
    }

    /// Refuses a name that does not suit a file which is read in place, as an index is.
    ///
    /// # Errors
    ///
    /// The path stands for standard output or a folder, or its extension is that of a compression.
    pub fn check_plain_file(path: &Path) -> Result<()> {
        let cause = match (named(Some(path)), Compression::from_path(path)) {
            (None, _) => "it cannot go to standard output; give -o a file",
            (_, Some(_)) => "it cannot be compressed; choose another extension",
            _ => return check_not_folder(path),
        };
        Err(Error::Usage(format!("{}: this file is read in place, so {cause}", path.display())))
    }

    /// Writes out what is buffered, and gives the file its name.
    ///
    /// # Errors
    ///
    /// The rest cannot be written, or the file cannot be given its name.
    pub fn commit(self) -> Result<()> {
        let Self { path, writer, pending } = self;
        let file = match writer.into_inner().map_err(|error| error.into_error()).at(&path)? {
            Sink::Stdout(mut stdout) => return stdout.flush().at(&path),
            Sink::File(file) => file,
            Sink::Compressed(encoder) => encoder.finish().at(&path)?,
        };
        pending.map_or(Ok(()), |pending| pending.commit(&file)).at(&path)
    }

    #[cfg(any(feature = "arrow", feature = "npz", feature = "xlsx"))]
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).at(&self.path)
    }

    #[cold]
    fn name(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.path.display()))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.name(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.name(error))
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path).finish_non_exhaustive()
    }
}
