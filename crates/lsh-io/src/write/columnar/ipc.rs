//! Writes Arrow files and streams.

use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef};

use super::dictionary::Merged;
use super::encoder::Encoder;
use super::plan::Plan;
use crate::columnar::types::{decoded, map_leaves};
use crate::columnar::{Fault, conform};

pub(super) struct IpcEncoder {
    writer: Layout,
    schema: SchemaRef,
    dictionaries: Vec<Option<Merged>>,
}

enum Layout {
    File(FileWriter<Vec<u8>>),
    Stream(StreamWriter<Vec<u8>>),
}

impl IpcEncoder {
    /// `dictionaries` has an entry for each column if the output needs one dictionary for all
    /// batches and the inputs have several. Those inside lists and structs are then decoded.
    pub(super) fn new(
        plan: &Plan,
        is_stream: bool,
        mut dictionaries: Vec<Option<Merged>>,
    ) -> Result<Self, Fault> {
        let decode = &mut |leaf: Field| match leaf.data_type() {
            kind @ DataType::Dictionary(..) => leaf.clone().with_data_type(decoded(kind).clone()),
            _ => leaf,
        };
        let fields = plan.columns.iter().enumerate().map(|(at, column)| {
            Ok(match dictionaries.get_mut(at) {
                Some(Some(merged)) => column.field.clone().with_data_type(merged.seal()?),
                Some(None) => map_leaves(&column.field, decode),
                None => column.field.clone(),
            })
        });
        let fields = fields.collect::<Result<Fields, Fault>>()?;
        let schema = Schema::new_with_metadata(fields, plan.metadata.clone());
        let options =
            IpcWriteOptions::default().try_with_compression(plan.ipc.and_then(|it| it.1))?;
        let writer = match is_stream {
            true => {
                Layout::Stream(StreamWriter::try_new_with_options(Vec::new(), &schema, options)?)
            }
            false => Layout::File(FileWriter::try_new_with_options(Vec::new(), &schema, options)?),
        };
        dictionaries.resize_with(plan.columns.len(), || None);
        Ok(Self { writer, schema: schema.into(), dictionaries })
    }
}

impl Encoder for IpcEncoder {
    fn write(&mut self, columns: &[ArrayRef]) -> Result<(), Fault> {
        let columns = columns.iter().zip(self.schema.fields()).zip(&mut self.dictionaries);
        let columns = columns.map(|((array, field), merged)| match merged {
            Some(merged) => conform(&merged.encode(array)?, field.data_type()),
            None => conform(array, field.data_type()),
        });
        let batch = RecordBatch::try_new(self.schema.clone(), columns.collect::<Result<_, _>>()?)?;
        Ok(match &mut self.writer {
            Layout::File(writer) => writer.write(&batch),
            Layout::Stream(writer) => writer.write(&batch),
        }?)
    }

    fn finish(&mut self) -> Result<(), Fault> {
        Ok(match &mut self.writer {
            Layout::File(writer) => writer.finish(),
            Layout::Stream(writer) => writer.finish(),
        }?)
    }

    fn bytes(&mut self) -> &mut Vec<u8> {
        match &mut self.writer {
            Layout::File(writer) => writer.get_mut(),
            Layout::Stream(writer) => writer.get_mut(),
        }
    }
}
