//! Arrow's IPC files and streams. The messages are found here, so that their sizes are checked before
//! `arrow-ipc` decodes them, and so that the two layouts are read alike.

use std::collections::{HashMap, VecDeque};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::{Buffer, MutableBuffer};
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{CompressionType, Message, convert};
use arrow_schema::SchemaRef;

use super::batch::{BATCH_ROWS, Batch, Fault, overclaimed};
use super::types::leaves;
use crate::limits;
use crate::stream::Blob;

const MAGIC: &[u8] = b"ARROW1";
/// Starts a message, except in files from before Arrow 0.15.
const CONTINUATION: u32 = u32::MAX;

pub(crate) struct IpcFile {
    blob: Blob,
    pub(super) schema: SchemaRef,
    pub(super) rows: u64,
    /// Whether it has no footer.
    pub(crate) is_stream: bool,
    pub(crate) compression: Option<CompressionType>,
    /// Where the dictionaries and batches that are still to be read start.
    messages: VecDeque<u64>,
    dictionaries: HashMap<i64, ArrayRef>,
    columns: Vec<usize>,
    /// The bytes of the messages so far, once decompressed.
    expanded: u64,
    /// What is left of the last record batch.
    rest: Option<Batch>,
}

/// The FlatBuffer that starts a message, and where the body follows.
struct Header {
    bytes: Vec<u8>,
    body: u64,
}

impl Header {
    /// `None` at the end of a stream.
    fn read(blob: &Blob, mut at: u64) -> Result<Option<Self>, Fault> {
        let mut len = CONTINUATION;
        if at == blob.len() {
            return Ok(None);
        }
        for _ in 0..2 {
            if len == CONTINUATION {
                len = u32::from_le_bytes(bytes(blob, at, 4)?[..].try_into()?);
                at += 4;
            }
        }
        let header = Self { bytes: bytes(blob, at, len.into())?, body: at + u64::from(len) };
        Ok((len > 0).then_some(header))
    }

    fn message(&self) -> Result<Message<'_>, Fault> {
        arrow_ipc::root_as_message(&self.bytes).map_err(unverified)
    }

    fn end(&self, blob: &Blob) -> Result<u64, Fault> {
        let len = u64::try_from(self.message()?.bodyLength())?;
        Some(self.body + len).filter(|&end| end <= blob.len()).ok_or_else(overclaimed)
    }
}

fn bytes(blob: &Blob, at: u64, len: u64) -> Result<Vec<u8>, Fault> {
    if at.saturating_add(len) > blob.len() {
        return Err(overclaimed());
    }
    limits::check_metadata(len)?;
    let mut bytes = vec![0; len as usize];
    blob.read_exact_at(&mut bytes, at)?;
    Ok(bytes)
}

/// The verifier's own message lists the whole way to the fault.
fn unverified(cause: impl std::fmt::Debug) -> Fault {
    match format!("{cause:?}").starts_with("DepthLimit") {
        true => "its schema is nested deeper than the limit of 60 levels".into(),
        false => "a header is damaged".into(),
    }
}

fn schema_of(schema: Option<arrow_ipc::Schema>) -> Result<SchemaRef, Fault> {
    let schema = schema.ok_or("it has no schema")?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err("it was written with another byte order".into());
    }
    Ok(convert::try_fb_to_schema(schema)?.into())
}

/// The schema and the messages that a file's footer lists.
fn listed(blob: &Blob) -> Result<(SchemaRef, VecDeque<u64>), Fault> {
    let end = blob.len().saturating_sub(10);
    let tail = bytes(blob, end, 10)?;
    let len = tail.strip_suffix(MAGIC).ok_or("it is cut short")?;
    let len = u64::from(u32::from_le_bytes(len.try_into()?));
    let footer = bytes(blob, end.checked_sub(len).ok_or_else(overclaimed)?, len)?;
    let footer = arrow_ipc::root_as_footer(&footer).map_err(unverified)?;
    let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
    Ok((schema_of(footer.schema())?, blocks.map(|block| block.offset() as u64).collect()))
}

/// The schema of a stream, and the messages after it.
fn walked(blob: &Blob) -> Result<(SchemaRef, VecDeque<u64>), Fault> {
    let first = Header::read(blob, 0)?.ok_or("it has no schema")?;
    let schema = schema_of(first.message()?.header_as_schema())?;
    let (mut at, mut messages) = (first.end(blob)?, VecDeque::new());
    while let Some(header) = Header::read(blob, at)? {
        messages.push_back(std::mem::replace(&mut at, header.end(blob)?));
    }
    if blob.len() > at + 8 && bytes(blob, at + 8, 1)? != [0] {
        return Err("more data follows the end of its stream; save each stream as a file".into());
    }
    Ok((schema, messages))
}

impl IpcFile {
    pub(super) fn open(blob: Blob) -> Result<Self, Fault> {
        let head = bytes(&blob, 0, blob.len().min(6))?;
        if head.starts_with(b"FEA1") {
            return Err("it is in version 1 of Feather; save it again in version 2".into());
        }
        let is_stream = head != MAGIC;
        let (schema, messages) = if is_stream { walked(&blob)? } else { listed(&blob)? };
        let (mut rows, mut compression) = (0u64, None);
        for &at in &messages {
            let header = Header::read(&blob, at)?.ok_or_else(overclaimed)?;
            let message = header.message()?;
            if let Some(batch) = message.header_as_record_batch() {
                rows = rows.saturating_add(batch.length() as u64);
                compression = compression.or(batch.compression().map(|it| it.codec()));
            } else if message.header_as_dictionary_batch().is_none() {
                return Err("it holds something other than the rows of one table".into());
            }
        }
        limits::check_rows(rows, blob.len())?;
        let (dictionaries, columns) = (HashMap::new(), (0..schema.fields().len()).collect());
        Ok(Self {
            blob,
            schema,
            rows,
            is_stream,
            compression,
            messages,
            dictionaries,
            columns,
            expanded: 0,
            rest: None,
        })
    }

    pub(super) fn select(&mut self, selected: &[bool]) {
        let mut selected = selected.iter();
        let counts = self.schema.fields().iter().map(|field| leaves(field.data_type()));
        let needed =
            counts.map(|count| selected.by_ref().take(count).filter(|it| **it).count() > 0);
        self.columns = needed.zip(0..).filter(|column| column.0).map(|column| column.1).collect();
    }

    pub(super) fn next(&mut self) -> Result<Option<Batch>, Fault> {
        while self.rest.as_ref().is_none_or(|rest| rest.rows == 0) {
            self.rest = None;
            let Some(at) = self.messages.pop_front() else { return Ok(None) };
            self.rest = self.decode(at)?;
        }
        Ok(self.rest.as_mut().map(|rest| {
            let rows = rest.rows.min(BATCH_ROWS);
            let bytes = rest.bytes / rest.rows as u64 * rows as u64;
            (rest.rows, rest.bytes) = (rest.rows - rows, rest.bytes - bytes);
            let split = |all: &mut ArrayRef| {
                let first = all.slice(0, rows);
                *all = all.slice(rows, rest.rows);
                first
            };
            let columns = rest.columns.iter_mut().map(|it| it.as_mut().map(split)).collect();
            Batch { rows, columns, bytes, ends_group: false }
        }))
    }

    /// `None` for a dictionary.
    fn decode(&mut self, at: u64) -> Result<Option<Batch>, Fault> {
        let header = Header::read(&self.blob, at)?.ok_or_else(overclaimed)?;
        let (message, bytes) = (header.message()?, header.end(&self.blob)? - header.body);
        let mut body = MutableBuffer::try_from_len_zeroed(bytes.try_into()?)
            .map_err(|_| "a record batch does not fit in memory")?;
        self.blob.read_exact_at(&mut body, header.body)?;
        let (body, version) = (Buffer::from(body), &message.version());
        if let Some(dictionary) = message.header_as_dictionary_batch() {
            self.check(dictionary.data(), &body)?;
            read_dictionary(&body, dictionary, &self.schema, &mut self.dictionaries, version)?;
            return Ok(None);
        }

        let batch = self.check(message.header_as_record_batch(), &body)?;
        let (schema, selected) = (self.schema.clone(), &self.columns);
        let projection = (selected.len() < schema.fields().len()).then_some(&selected[..]);
        let mut columns = vec![None; schema.fields().len()];
        let batch: RecordBatch =
            read_record_batch(&body, batch, schema, &self.dictionaries, projection, version)?;
        selected.iter().zip(batch.columns()).for_each(|(&at, it)| columns[at] = Some(it.clone()));
        Ok(Some(Batch { rows: batch.num_rows(), columns, bytes, ends_group: false }))
    }

    /// Refuses buffers and runs that would expand past the limits.
    fn check<'a>(
        &mut self,
        batch: Option<arrow_ipc::RecordBatch<'a>>,
        body: &[u8],
    ) -> Result<arrow_ipc::RecordBatch<'a>, Fault> {
        let batch = batch.ok_or("a header is damaged")?;
        let mut expanded = body.len() as u64;
        if batch.compression().is_some() {
            let buffers = batch.buffers().into_iter().flatten().filter(|it| it.length() >= 8);
            let sizes = buffers.filter_map(|it| body.get(it.offset() as usize..)?.first_chunk());
            let sizes = sizes.map(|size| i64::from_le_bytes(*size).max(0) as u64);
            expanded = sizes.fold(0, u64::saturating_add).max(expanded);
            if expanded > limits::PAGE_BYTES.max(body.len() as u64 * limits::PAGE_EXPANSION) {
                return Err(limits::page_too_large().into());
            }
        }
        self.expanded += expanded;
        limits::check_expansion(self.blob.len(), self.expanded)?;
        for node in batch.nodes().into_iter().flatten() {
            // A byte holds eight booleans.
            limits::check_rows(node.length() as u64, 2 * expanded.max(self.blob.len()))?;
        }
        Ok(batch)
    }
}
