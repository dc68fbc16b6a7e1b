//! Where distinct items come from: generated shapes, and real data.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lsh_core::Random;

const WIDTH: usize = 48;
const TOPICS: usize = 60;
/// Sparse items have a few values among many columns.
const SPARSE_COLUMNS: usize = 1024;
const SPARSE_VALUES: usize = 24;
/// The columns in which [`Record::shifted`] differs.
const SHIFTED_COLUMNS: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// Well separated topics.
    Topics,
    /// Four dimensions of spread, in many coordinates.
    LowDimension,
    /// No structure at all.
    HighDimension,
    /// A few items near the centre are among the nearest of most others.
    Hubs,
    Sparse,
    /// A data set that the recipes have written.
    Real(&'static str),
}

#[derive(Debug, Clone)]
pub(crate) enum Record {
    Vector(Vec<f32>),
    Text(String),
}

#[derive(Debug, Clone)]
pub(crate) struct Item {
    pub(crate) record: Record,
    pub(crate) class: u32,
}

impl Source {
    /// `count` items in random order. Real ones are read from `folder`.
    pub(crate) fn items(
        self,
        count: usize,
        folder: &Path,
        random: &mut Random,
    ) -> Result<Vec<Item>> {
        if let Self::Real(name) = self {
            let all = read(folder, name).with_context(|| format!("cannot read {name}"))?;
            ensure!(all.len() >= count, "{name} has fewer than {count} records");
            return Ok(random
                .sample(all.len(), count)
                .iter()
                .map(|&row| all[row].clone())
                .collect());
        }
        let gaussian = |random: &mut Random| (0..WIDTH).map(|_| random.gaussian() as f32).collect();
        let anchors: Vec<Vec<f32>> = (0..TOPICS).map(|_| gaussian(random)).collect();
        let item = |_| {
            let (noise, topic): (Vec<f32>, _) = (gaussian(random), random.below(TOPICS));
            let is_hub = random.uniform() < 0.01;
            let value = |axis: usize| match self {
                Self::Topics => anchors[topic][axis] + 0.45 * noise[axis],
                Self::LowDimension => (0..4).map(|at| 0.5 * noise[at] * anchors[at][axis]).sum(),
                Self::Hubs => 0.3 + noise[axis] * if is_hub { 0.1 } else { 1.0 },
                _ => noise[axis],
            };
            let mut vector: Vec<f32> = (0..WIDTH).map(value).collect();
            if self == Self::Sparse {
                vector = vec![0.0; SPARSE_COLUMNS];
                noise[..SPARSE_VALUES]
                    .iter()
                    .for_each(|&x| vector[random.below(SPARSE_COLUMNS)] = x);
            }
            // Without topics, the classes are slices of the space.
            let slice = (TOPICS as f32 / (1.0 + (-1.7 * noise[0]).exp())) as usize;
            let class = if self == Self::Topics { topic } else { slice } as u32;
            Item { record: Record::Vector(vector), class }
        };
        Ok((0..count).map(item).collect())
    }
}

/// NAME.classes has 32 bits for each record, and the records are in NAME.f32 or NAME.txt.
fn read(folder: &Path, name: &str) -> Result<Vec<Item>> {
    let path = |extension| folder.join(name).with_extension(extension);
    let classes: Vec<u32> = bytemuck::pod_collect_to_vec(&fs::read(path("classes"))?);
    let records: Vec<Record> = if path("txt").exists() {
        fs::read_to_string(path("txt"))?.lines().map(|line| Record::Text(line.into())).collect()
    } else {
        let values: Vec<f32> = bytemuck::pod_collect_to_vec(&fs::read(path("f32"))?);
        let rows = values.chunks_exact((values.len() / classes.len().max(1)).max(1));
        rows.map(|row| Record::Vector(row.into())).collect()
    };
    Ok(records.into_iter().zip(classes).map(|(record, class)| Item { record, class }).collect())
}

impl Record {
    /// A copy with noise of about `strength` times the record's own size.
    pub(crate) fn noisy(&self, strength: f64, random: &mut Random) -> Self {
        match self {
            Self::Vector(values) => {
                let square: f32 = values.iter().map(|value| value * value).sum();
                let step = strength * f64::from(square / values.len() as f32).sqrt();
                Self::Vector(values.iter().map(|x| x + (step * random.gaussian()) as f32).collect())
            }
            Self::Text(text) => {
                let mut typed = |letter| match random.uniform() < strength / 3.0 {
                    true => char::from(b'a' + random.below(26) as u8),
                    false => letter,
                };
                Self::Text(text.chars().map(&mut typed).collect())
            }
        }
    }

    /// A copy that differs as every other such copy does, so that their misses go together.
    pub(crate) fn shifted(&self) -> Self {
        match self.clone() {
            Self::Vector(mut values) => {
                values.iter_mut().take(SHIFTED_COLUMNS).for_each(|value| *value += 0.125);
                Self::Vector(values)
            }
            Self::Text(text) => Self::Text(text + " (revised)"),
        }
    }
}
