//! The stored form. Points and sketches stay in the file until a query reads them.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, MAX_POINTS, Matrix, Points, Result};

use super::Cells;
use crate::blocks::Blocks;
use crate::centres::Centres;
use crate::curve::Curve;
use crate::partition::Partition;
use crate::space::Space;

impl Store for Cells {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.seed, self.trained, self.placed, &self.curve))?;
        self.partition.space.write(writer)?;
        self.partition.centres.write(writer)?;
        self.blocks.write(writer)?;
        self.sample_queries.write(writer)?;
        self.points.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (seed, trained, placed, curve): (_, _, _, Curve) = reader.value()?;
        let space = Space::read(reader)?;
        let centres = Centres::read(reader, space.length())?;
        let blocks = Blocks::read(reader, space.length(), centres.len())?;
        let (sample_queries, points) = (Matrix::read(reader)?, Matrix::read(reader)?);
        if [points.width(), sample_queries.width()] != [space.width(); 2]
            || !(placed..=MAX_POINTS).contains(&points.len())
        {
            return Err(Error::damaged("the cells do not fit the points"));
        }
        if !curve.is_valid() {
            return Err(Error::damaged("the calibration is invalid"));
        }
        let partition = Partition { space, centres };
        Ok(Self { points, partition, blocks, curve, sample_queries, seed, trained, placed })
    }
}
