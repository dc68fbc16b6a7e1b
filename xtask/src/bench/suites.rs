//! The suites, which `benches/lshbench/suites` implements under the same names.

use std::fmt;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

/// In the order of the page of results.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Suite {
    /// Recall on data full of copies, and on queries unlike it
    Recall,
    /// Near-duplicate texts against MinHash libraries
    Text,
    /// Passages inside long texts
    Containment,
    /// Blocks, the kept record and another collection
    Matching,
    /// The best matches between two tables
    Tfidf,
    /// Texts in other scripts and formats
    TextPath,
    /// A folder of shards against one file
    Shards,
    /// The size and speed of an index of short texts
    ShortTexts,
    /// Weighted Jaccard and DNA
    WeightedAndDna,
    /// Shingles and sketches against other crates
    Sketches,
    /// Vector search against the fastest peers
    VectorLeaders,
    /// The neighbour graph against pynndescent
    NeighbourGraph,
    /// Vectors with no structure
    Structureless,
    /// Vector search against HNSW
    Vectors,
    /// Vector search against other hashing and quantising indexes
    VectorPeers,
    /// Close pairs of vectors
    VectorPairs,
    /// Ten times the vectors
    Tenfold,
    /// Manhattan distance
    Manhattan,
    /// Guaranteed recall on real vectors
    Guaranteed,
    /// Planted neighbours
    Planted,
    /// Opening a stored index
    Stored,
    /// Small changes to a stored index
    Growth,
    /// Bit codes
    Codes,
    /// Edit distance
    Words,
    /// Joins under edit distance
    EditJoins,
    /// A 5 GB corpus within a memory budget
    LongRecords,
    /// Ten million records within a memory budget
    ShortRecords,
    /// The Python package against the command
    Python,
    /// Spark against MLlib, and with a lost worker
    Spark,
}

impl Suite {
    pub(super) fn title(self) -> String {
        let value = self.to_possible_value();
        value.as_ref().and_then(|value| value.get_help()).expect("each is documented").to_string()
    }

    /// Where its JSON report is kept.
    pub(super) fn report(self, results: &Path) -> PathBuf {
        results.join(format!("{self}.json"))
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("no suite is hidden").get_name())
    }
}
