//! What the name of a file in a folder says about it.

use std::path::Path;

use crate::Format;
use crate::format::inner_extension;
use crate::stream::Source;

/// With any extension but that of a table, these describe a data set.
const DESCRIPTIONS: &str = "readme license licence copying notice citation changelog changes \
    authors contributing manifest checksums md5sum md5sums sha1sums sha256sum sha256sums";

/// What Hugging Face, Kaggle, TensorFlow Datasets and others save beside the shards.
const SETTINGS: &str = "dataset_info.json dataset_infos.json dataset_dict.json state.json \
    dataset-metadata.json datapackage.json croissant.json schema.json features.json schema.ini \
    manifest.json version-hint.text thumbs.db desktop.ini";

const CHECKSUMS: &str = "crc md5 sha1 sha256 sha512 lock";

/// Prose and programs, which hold no records unless each line is one.
const DOCUMENTS: &str = "md markdown rst adoc tex bib cff html htm xml svg css py ipynb r jl sh \
    bat ps1 sql js ts c h cc cpp rs go java scala rb php yaml yml toml ini cfg conf";

const MEDIA: &str = "png jpg jpeg gif webp bmp tif tiff ico pdf doc docx ppt pptx odt mp3 mp4 wav \
    flac ogg pyc";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Name {
    /// It, or a folder above it, starts with `.` or `_`, as `_SUCCESS` and `.git` do.
    Hidden,
    /// A README, a checksum or the like.
    Description,
    Records(Format),
    Document,
    Media,
    /// With `.txt`, no extension or an unknown one.
    Plain,
}

impl Name {
    pub(super) fn of(root: &Path, file: &Source) -> Self {
        let is_hidden = |name: &std::ffi::OsStr| match name.as_encoded_bytes() {
            // A partition column may start with an underscore.
            name @ [b'_', ..] => !name.contains(&b'='),
            name => name.starts_with(b".") || name.starts_with(b"~$"),
        };
        if inside(root, file).iter().any(is_hidden) { Self::Hidden } else { Self::own(&file.path) }
    }

    /// Whether or not the file is hidden.
    pub(super) fn own(path: &Path) -> Self {
        let (name, format) = (lower_name(path), Format::from_path(path));
        let extension = inner_extension(path).unwrap_or_default().to_ascii_lowercase();
        let word = name.split('.').next().unwrap_or_default();
        let is_among = |list: &str, word: &str| list.split(' ').any(|listed| listed == word);
        match format {
            _ if name.ends_with("_$folder$") || name.ends_with(".metadata.json") => {
                Self::Description
            }
            Some(Format::Json) | None if is_among(SETTINGS, &name) => Self::Description,
            Some(Format::Lines) => Self::Plain,
            Some(format) => Self::Records(format),
            None if is_among(DESCRIPTIONS, word) || word.starts_with("license-") => {
                Self::Description
            }
            None if is_among(CHECKSUMS, &extension) => Self::Description,
            None if is_among(DOCUMENTS, &extension) => Self::Document,
            None if is_among(MEDIA, &extension) => Self::Media,
            None => Self::Plain,
        }
    }

    pub(super) fn format(self) -> Option<Format> {
        if let Self::Records(format) = self { Some(format) } else { None }
    }
}

pub(super) fn inside<'a>(root: &Path, file: &'a Source) -> &'a Path {
    file.path.strip_prefix(root).unwrap_or(&file.path)
}

pub(super) fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// One format for those whose extensions people use alike.
pub(super) fn family(format: Format) -> Format {
    match format {
        Format::Json => Format::JsonLines,
        Format::Tsv => Format::Csv,
        other => other,
    }
}

/// Whether a program numbered it: `part-00000`, `part-r-00000`, `train-00000-of-00004`, Hive's
/// `000000_0` or Athena's `20240228_101500_00012_abcde_bucket-00000`.
pub(super) fn is_shard(path: &Path) -> bool {
    let name = lower_name(path);
    let is_number = |word: &str| word.len() >= 5 && word.bytes().all(|byte| byte.is_ascii_digit());
    let words: Vec<&str> = name.split(['-', '.', '_']).collect();
    let starts = |lens: &[usize]| {
        let fits = |(word, &len): (&&str, _)| word.len() == len && word.parse::<u32>().is_ok();
        words.len() >= lens.len() && words.iter().zip(lens).all(fits)
    };
    // With an extension, such names are as likely those of documents.
    inner_extension(path).is_none() && (starts(&[6, 1]) || starts(&[8, 6, 5]))
        || matches!(words[..], ["part", "r" | "m", n, ..] | ["part", n, ..] if is_number(n))
        || words.windows(3).any(|it| it[1] == "of" && is_number(it[0]) && is_number(it[2]))
}

/// A key by which `part-2` comes before `part-10`. The digits of a hash are no numbers.
pub(super) fn natural_key(path: &Path) -> Vec<u8> {
    const WIDTH: usize = 20;
    let mut key = Vec::new();
    for name in path {
        let same = |test: fn(&u8) -> bool| move |a: &u8, b: &u8| test(a) == test(b);
        for word in name.as_encoded_bytes().chunk_by(same(u8::is_ascii_alphanumeric)) {
            let is_hash = word.len() >= 8
                && word.iter().all(u8::is_ascii_hexdigit)
                && word.iter().any(u8::is_ascii_alphabetic);
            for run in word.chunk_by(same(u8::is_ascii_digit)) {
                if run[0].is_ascii_digit() && !is_hash {
                    key.resize(key.len() + WIDTH.saturating_sub(run.len()), b'0');
                }
                key.extend(run);
            }
        }
        key.push(0);
    }
    key
}
