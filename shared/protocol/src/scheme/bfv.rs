use sigdb_bfv::{EncryptedBits, Error, PACK_BYTES, POLYNOMIAL_BYTES, ROWS_PER_PACK, SUM_BITS};
use sigdb_database::Chunk;

use super::header::BfvHeader;
use super::{Evaluator, Layout, PackShape, PieceChecker, rows};
use crate::{CompareError, Kernel, KeyInfo, Progress, Scheme};

/// A key file's `kty`, with the quotes.
pub(super) const KEY_TYPE: &str = "\"sigdb-bfv\"";
/// What a header shows of any key.
pub(super) const INFO: KeyInfo = KeyInfo {
    scheme: Scheme::Bfv,
    key_bits: sigdb_bfv::MODULUS_BITS,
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

impl Layout for BfvHeader {
    fn info(&self) -> KeyInfo {
        INFO
    }

    fn query_bytes(&self, slots: u32) -> u64 {
        sigdb_bfv::query_bytes(slots as usize) as u64
    }

    fn piece_unit(&self) -> usize {
        POLYNOMIAL_BYTES
    }

    fn pack_bytes(&self, _: u32) -> usize {
        PACK_BYTES
    }

    fn capacity(&self, _: u32, width: u32) -> Option<usize> {
        (width == SUM_BITS).then_some(ROWS_PER_PACK)
    }

    fn sums_per_pack(&self, _: u32, _: bool) -> usize {
        ROWS_PER_PACK
    }

    fn checker(&self, _: u32, _: Kernel) -> Result<Box<dyn PieceChecker>, CompareError> {
        Ok(Box::new(InRange))
    }

    fn evaluator(
        &self,
        slots: u32,
        body: Vec<u8>,
        _: Kernel,
    ) -> Result<Box<dyn Evaluator>, CompareError> {
        let checked = EncryptedBits::check(&self.nonce.0, &body, slots as usize)?;
        Ok(Box::new(checked))
    }
}

struct InRange;

impl PieceChecker for InRange {
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError> {
        Ok(sigdb_bfv::check_polynomials(&ciphertexts)?)
    }
}

impl Evaluator for EncryptedBits {
    fn bytes(&self) -> u64 {
        self.bytes() as u64
    }

    /// A ciphertext costs 24 kB and the same work for one entry as for eight, so it always has
    /// eight. An owner chooses that by allowing the scheme.
    fn sums(
        &self,
        chunk: &Chunk,
        _: bool,
        progress: &dyn Progress,
    ) -> Result<(Vec<PackShape>, Vec<u8>), CompareError> {
        let full = PackShape {
            width: SUM_BITS,
            sums: ROWS_PER_PACK,
        };
        rows::with_rows(chunk, |rows| {
            let packs = self.packed_sums(rows, &rows::go_on(progress))?;
            Ok((full.filled_with(rows.len()), packs))
        })
    }
}
