//! Tells a data set from a folder of documents, when no option does.

use std::collections::HashMap;
use std::path::Path;

use super::head::Head;
use super::names::{self, Name};
use crate::format::inner_extension;
use crate::read::collector::Collector;
use crate::stream::Source;
use crate::{Error, Format, Result, partition};

/// After this many files of one extension that hold the same, the others are not opened.
const SAMPLE_FILES: usize = 16;

/// What only the writers of data sets leave at the top of a folder.
const MARKERS: [&str; 6] = [
    "_SUCCESS",
    "_metadata",
    "_common_metadata",
    "_delta_log",
    "dataset_info.json",
    "dataset_dict.json",
];

/// A few documents beside this many times their bytes of records are hardly what is meant.
const OUTWEIGHED: u64 = 100;
const FEW: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Records(Format),
    /// One JSON object, which may be a document or the settings of a data set.
    Object,
    Text,
    Nothing,
}

#[derive(Default)]
struct Tally<'a> {
    files: usize,
    bytes: u64,
    example: Option<&'a Path>,
}

impl<'a> Tally<'a> {
    fn add(&mut self, root: &Path, file: &'a Source) {
        (self.files, self.bytes) = (self.files + 1, self.bytes + file.len());
        self.example.get_or_insert(names::inside(root, file));
    }

    fn describe(&self) -> String {
        format!("{}, such as {}", self.files, self.example.unwrap_or("".as_ref()).display())
    }
}

/// Whether `files` are the shards of a data set. A folder that could be either is refused.
pub(super) fn are_shards(root: &Path, files: &[Source], collector: &mut Collector) -> Result<bool> {
    let (mut records, mut texts, mut objects) = (Tally::default(), Tally::default(), 0);
    let (mut is_marked, mut are_for_programs, mut samples) = (false, true, HashMap::new());
    for file in files {
        let inside = names::inside(root, file);
        is_marked |= MARKERS.iter().any(|marker| inside.starts_with(marker));
        match holds(Name::of(root, file), file, &mut samples, collector) {
            Holds::Records(format) => {
                records.add(root, file);
                is_marked |= names::is_shard(inside) || !partition::columns(inside).is_empty();
                are_for_programs &= is_for_programs(format);
            }
            kind @ (Holds::Object | Holds::Text) => {
                texts.add(root, file);
                objects += usize::from(kind == Holds::Object);
            }
            Holds::Nothing => {}
        }
    }
    let are_shards = match (records.files, texts.files) {
        (0, texts) => Some(texts == 0 && is_marked),
        (_, 0) => Some(true),
        (shards, others)
            if others <= shards + 1 && (is_marked || are_for_programs && others == objects) =>
        {
            Some(true)
        }
        (shards, others) if others < shards => {
            (are_for_programs || others == objects).then_some(true)
        }
        (shards, others) if others == shards && are_for_programs => (others == 1).then_some(true),
        (_, ..=FEW) if records.bytes > OUTWEIGHED * texts.bytes && are_for_programs => None,
        _ if is_marked && records.bytes > OUTWEIGHED * texts.bytes => None,
        _ => Some(false),
    };
    let records_found = records.describe();
    if are_shards == Some(false) && records.files > 0 {
        collector.note(format!(
            "{}: each file is one text; --field or --input-format reads the files of records \
             instead ({records_found})",
            root.display()
        ));
    }
    are_shards.ok_or_else(|| {
        let cause = format!(
            "it holds both files of records ({records_found}) and documents ({}); --field or \
             --input-format reads the records, and --input-format files takes each file for one text",
            texts.describe()
        );
        Error::file(root, cause)
    })
}

/// Tables and JSON arrays also lie among people's documents. Other formats seldom do.
fn is_for_programs(format: Format) -> bool {
    use Format::{Csv, Json, Tsv, Xlsx};
    !matches!(format, Csv | Tsv | Json | Xlsx)
}

/// `samples` has for each extension what its first file held, and how many in a row agreed.
fn holds<'a>(
    name: Name,
    file: &'a Source,
    samples: &mut HashMap<Option<&'a str>, (Holds, Option<usize>)>,
    collector: &Collector,
) -> Holds {
    match name {
        // Such as a site's `_posts`, but not the files of `.git`.
        Name::Hidden if Name::own(&file.path) == Name::Document => Holds::Text,
        Name::Hidden | Name::Description | Name::Media => Holds::Nothing,
        Name::Document => Holds::Text,
        // Persian text is called `.fa` too.
        Name::Records(Format::Fasta) => match Head::of(file, collector) {
            Head::Text(text) if !text.trim_start().starts_with(['>', ';']) => Holds::Text,
            _ => Holds::Records(Format::Fasta),
        },
        Name::Records(format) if format != Format::Json => Holds::Records(format),
        _ if names::is_shard(&file.path) => Holds::Records(Format::Lines),
        Name::Records(_) | Name::Plain => {
            let extension = inner_extension(&file.path);
            if let Some(&(holds, Some(SAMPLE_FILES))) = samples.get(&extension) {
                return holds;
            }
            let holds = match Head::of(file, collector) {
                Head::Empty => return Holds::Nothing,
                Head::Known(format) => Holds::Records(format),
                Head::Binary => Holds::Nothing,
                Head::JsonRecords(text) if name != Name::Plain || extension.is_none() => {
                    let are_lines = text.starts_with('{') && text.contains("\n{");
                    Holds::Records(if are_lines { Format::JsonLines } else { Format::Json })
                }
                Head::JsonObject(_) => Holds::Object,
                Head::JsonRecords(_) | Head::Text(_) => Holds::Text,
            };
            let (first, agreed) = samples.entry(extension).or_insert((holds, Some(0)));
            *agreed = agreed.filter(|_| *first == holds).map(|count| count + 1);
            holds
        }
    }
}
