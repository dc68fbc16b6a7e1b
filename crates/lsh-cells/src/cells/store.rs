//! The stored form. Points and sketches stay in the file until a query reads them.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, MAX_POINTS, Matrix, Result};

use super::Cells;
use crate::blocks::Blocks;
use crate::centres::Centres;
use crate::curve::Curve;
use crate::curve::unbinned::Unbinned;
use crate::partition::Partition;
use crate::rescore::Codes;
use crate::sketch::Placement;
use crate::space::Space;
use crate::vectors::Vectors;

/// Stands where the first release has the number of points trained on, which is never this large.
const BINNED: u64 = u64::MAX;
/// The same, where the curve is followed by the layout, the choice of the scan and the graph's curve.
const EXTENDED: u64 = u64::MAX - 1;

impl Store for Cells {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.seed, EXTENDED, self.trained, self.placed, &self.curve))?;
        writer.value(&(
            self.spills(),
            self.codes.is_some(),
            self.choice,
            &self.curve.among_points,
        ))?;
        self.partition.space.write(writer)?;
        self.partition.centres.write(writer)?;
        self.blocks.write(writer)?;
        self.sample_queries.write(writer)?;
        self.points.write(writer)?;
        self.codes.as_ref().map_or(Ok(()), |codes| writer.slice(codes.records()?))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (seed, tag): (_, u64) = reader.value()?;
        let (mut spills, mut has_codes, mut choice) = (false, false, None);
        let ((trained, placed, curve), space) = if matches!(tag, BINNED | EXTENDED) {
            let (trained, placed, mut curve): (_, _, Curve) = reader.value()?;
            if tag == EXTENDED {
                (spills, has_codes, choice, curve.among_points) = reader.value()?;
            }
            ((trained, placed, curve), Space::read(reader)?)
        } else {
            let (placed, curve): (_, Unbinned) = reader.value()?;
            let space = Space::read(reader)?;
            ((tag as usize, placed, curve.into_curve(&space)), space)
        };
        let centres = Centres::read(reader, space.length())?;
        let blocks = Blocks::read(reader, space.length(), centres.len())?;
        let (sample_queries, points) = (Matrix::read(reader)?, Vectors::read(reader)?);
        let codes = has_codes.then(|| Codes::read(reader, space.length())).transpose()?;
        if [points.width(), sample_queries.width()] != [space.width(); 2]
            || !(placed..=MAX_POINTS).contains(&points.len())
            || codes.as_ref().is_some_and(|codes| codes.len() != points.len())
        {
            return Err(Error::damaged("the cells do not fit the points"));
        }
        if !curve.is_valid() {
            return Err(Error::damaged("the calibration is invalid"));
        }
        let partition = Partition { space, centres };
        let widened = Default::default();
        Ok(Self {
            points,
            widened,
            partition,
            blocks,
            curve,
            sample_queries,
            seed,
            codes,
            choice,
            placement: if spills { Placement::TwoCells } else { Placement::NearestCell },
            trained,
            placed,
        })
    }
}
