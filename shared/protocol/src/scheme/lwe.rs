use sigdb_database::Chunk;
use sigdb_lwe::{Checker, EncryptedBits, Error, ROWS_PER_PACK, Sizes};

use super::header::LweHeader;
use super::{Evaluator, Layout, PackShape, PieceChecker, rows};
use crate::{CompareError, Kernel, KeyInfo, Progress, Scheme};

/// A key file's `kty`, with the quotes.
pub(super) const KEY_TYPE: &str = "\"sigdb-lwe\"";
/// What a header shows of any key.
pub(super) const INFO: KeyInfo = KeyInfo {
    scheme: Scheme::Lwe,
    key_bits: sigdb_lwe::MODULUS_BITS,
    key_fingerprint: None,
};

impl From<Error> for CompareError {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped => Self::Stopped,
            _ => Self::Refused(error.into()),
        }
    }
}

fn sizes(slots: u32) -> Sizes {
    Sizes::new(slots as usize).expect("the scheme takes every size of filter")
}

impl Layout for LweHeader {
    fn info(&self) -> KeyInfo {
        INFO
    }

    fn query_bytes(&self, slots: u32) -> u64 {
        sizes(slots).query_bytes() as u64
    }

    fn piece_unit(&self) -> usize {
        Checker::UNIT
    }

    fn pack_bytes(&self, slots: u32) -> usize {
        sizes(slots).pack_bytes()
    }

    fn capacity(&self, slots: u32, width: u32) -> Option<usize> {
        (width == sizes(slots).sum_bits()).then_some(ROWS_PER_PACK)
    }

    fn sums_per_pack(&self, _: u32, _: bool) -> usize {
        ROWS_PER_PACK
    }

    fn lists_handles_compactly(&self) -> bool {
        true
    }

    fn uses_hints(&self) -> bool {
        true
    }

    fn keeps_up_with_a_disk(&self) -> bool {
        true
    }

    /// From the microseconds that one core takes for an entry, and for each block of 2,048 slots.
    fn entries_per_task(&self, slots: u32, hinted: bool) -> usize {
        let per_block = if hinted { 0.4 } else { 5.0 };
        (1e6 / (25.0 + per_block * f64::from(slots.div_ceil(2048)))) as usize
    }

    fn checker(&self, slots: u32, _: Kernel) -> Result<Box<dyn PieceChecker>, CompareError> {
        Ok(Box::new(Checker::new(sizes(slots))))
    }

    fn evaluator(
        &self,
        slots: u32,
        body: Vec<u8>,
        kernel: Kernel,
    ) -> Result<Box<dyn Evaluator>, CompareError> {
        let checked = EncryptedBits::check(&self.nonce.0, &body, slots as usize, kernel)?;
        Ok(Box::new(checked))
    }
}

impl PieceChecker for Checker {
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError> {
        Ok(self.update(&ciphertexts)?)
    }
}

impl Evaluator for EncryptedBits {
    fn bytes(&self) -> u64 {
        self.bytes() as u64
    }

    /// Each sum is sealed on its own before it is packed, so a cheat gains nothing by the packing,
    /// and it is always done.
    fn sums(
        &self,
        chunk: &Chunk,
        _: bool,
        progress: &dyn Progress,
    ) -> Result<(Vec<PackShape>, Vec<u8>), CompareError> {
        let (rows, go_on) = (rows::filters(chunk), rows::go_on(progress));
        let full = PackShape {
            width: self.sizes().sum_bits(),
            sums: ROWS_PER_PACK,
        };
        let sections = chunk.parameters().sections();
        // A filter of loci has few of its slots set, so most bits of a sum would serve only a cheat.
        let masked = chunk.parameters().has_loci();
        let packs = self.section_sums(&rows, &sections, chunk.hints(), masked, &go_on)?;
        Ok((full.filled_with(rows.len() * sections.len()), packs))
    }
}
