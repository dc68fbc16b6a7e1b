//! Steps through Thrift's compact protocol, in which Parquet writes its footer and page headers.
//! The `parquet` crate keeps its own decoder private, and acts on sizes before we could check them.

const TRUE: u8 = 1;
const FALSE: u8 = 2;
pub(super) const STRUCT: u8 = 12;

/// The structs that Parquet defines nest less than half as deep.
const MOST_LEVELS: usize = 24;

/// Each method gives `None` if the bytes are damaged or end too soon.
pub(super) struct Thrift<'a> {
    bytes: &'a [u8],
    pub(super) at: usize,
    depth: usize,
    /// The greatest length of a list so far.
    pub(super) longest: u64,
}

impl<'a> Thrift<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, depth: 0, longest: 0 }
    }

    pub(super) fn take(&mut self, len: u64) -> Option<&'a [u8]> {
        let bytes = self.bytes[self.at..].get(..len.try_into().ok()?)?;
        self.at += bytes.len();
        Some(bytes)
    }

    pub(super) fn varint(&mut self) -> Option<u64> {
        let len = self.bytes[self.at..].iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
        let bytes = self.take(len as u64)?;
        Some(bytes.iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7F)))
    }

    pub(super) fn integer(&mut self) -> Option<i64> {
        self.varint().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    pub(super) fn binary(&mut self) -> Option<&'a [u8]> {
        let len = self.varint()?;
        self.take(len)
    }

    /// The type and the number of the items that follow.
    pub(super) fn list(&mut self) -> Option<(u8, u64)> {
        let head = self.take(1)?[0];
        let len = if head >> 4 == 15 { self.varint()? } else { u64::from(head >> 4) };
        self.longest = self.longest.max(len);
        Some((head & 15, len))
    }

    /// Goes through a struct. `visit` gets each member's id and type, and reads or skips its value.
    pub(super) fn members(
        &mut self,
        visit: &mut dyn FnMut(&mut Self, i64, u8) -> Option<()>,
    ) -> Option<()> {
        let mut id = 0i64;
        loop {
            let head = self.take(1)?[0];
            id = match (head >> 4, head & 15) {
                (_, 0) => return Some(()),
                (0, _) => self.integer()?,
                (step, _) => id.checked_add(step.into())?,
            };
            visit(self, id, head & 15)?;
        }
    }

    /// Skips the value of a member.
    pub(super) fn skip(&mut self, kind: u8) -> Option<()> {
        // A member's type is its value, but a boolean in a list takes a byte.
        if matches!(kind, TRUE | FALSE) { Some(()) } else { self.skip_item(kind) }
    }

    fn skip_item(&mut self, kind: u8) -> Option<()> {
        self.depth = Some(self.depth + 1).filter(|&depth| depth <= MOST_LEVELS)?;
        match kind {
            1..=3 => self.take(1).map(drop),
            4..=6 => self.varint().map(drop),
            7 => self.take(8).map(drop),
            8 => self.binary().map(drop),
            9 | 10 => {
                self.list().and_then(|(kind, len)| (0..len).try_for_each(|_| self.skip_item(kind)))
            }
            11 => {
                let len = self.varint()?;
                let kinds = if len > 0 { self.take(1)?[0] } else { 0 };
                (0..len)
                    .try_for_each(|_| self.skip_item(kinds >> 4).and(self.skip_item(kinds & 15)))
            }
            STRUCT => self.members(&mut |thrift, _, kind| thrift.skip(kind)),
            13 => self.take(16).map(drop),
            _ => None,
        }?;
        self.depth -= 1;
        Some(())
    }
}
