use sigdb_bfv::{
    EncryptedBits, Error, Key, MODULUS_BITS, PACK_BYTES, POLYNOMIAL_BYTES, ROWS_PER_PACK, SUM_BITS,
};
use sigdb_database::Chunk;
use zeroize::Zeroizing;

use super::header::BfvHeader;
use super::seed::Seeded;
use super::{Evaluator, Layout, PackShape, PieceChecker, SchemeHeader, SecretKey, rows};
use crate::base64url::Base64Url;
use crate::{CompareError, DecryptError, EncryptError, Kernel, KeyInfo, Progress, Scheme};

impl From<Error> for CompareError {
    fn from(error: Error) -> Self {
        if error == Error::Stopped {
            Self::Stopped
        } else {
            Self::Refused(error.into())
        }
    }
}

fn info(key_fingerprint: Option<String>) -> KeyInfo {
    KeyInfo {
        scheme: Scheme::Bfv,
        key_bits: MODULUS_BITS,
        key_fingerprint,
    }
}

impl Seeded for Key {
    const TYPE: &str = "\"sigdb-bfv\"";

    fn from_seed(seed: &[u8; 32]) -> Self {
        Self::from_bytes(seed)
    }

    fn seed(&self) -> &[u8; 32] {
        self.as_bytes()
    }

    fn tag(&self) -> Zeroizing<[u8; 32]> {
        self.derive_secret(&[0; 32], b"sigdb bfv fingerprint 1")
    }
}

fn nonce(header: &SchemeHeader) -> Option<&[u8; 32]> {
    if let SchemeHeader::Bfv(header) = header {
        Some(&header.nonce.0)
    } else {
        None
    }
}

impl SecretKey for Key {
    fn info(&self) -> KeyInfo {
        info(Some(self.fingerprint()))
    }

    fn to_json(&self) -> Zeroizing<String> {
        self.file_text()
    }

    fn encrypts_fast(&self) -> bool {
        true
    }

    fn encrypt(
        &self,
        bits: &[bool],
        _: Kernel,
        progress: &dyn Progress,
    ) -> Result<(SchemeHeader, Vec<u8>), EncryptError> {
        let (nonce, body) = self.encrypt_bits(bits);
        progress.advance(1.0);
        Ok((
            SchemeHeader::Bfv(BfvHeader {
                nonce: Base64Url(nonce),
            }),
            body,
        ))
    }

    /// It depends on the nonce, so a result with another nonce has a note that doesn't open.
    fn derive(&self, header: &SchemeHeader, purpose: &[u8]) -> Option<Zeroizing<[u8; 32]>> {
        nonce(header).map(|nonce| self.derive_secret(nonce, purpose))
    }

    fn decrypt(
        &self,
        header: &SchemeHeader,
        _: u32,
        packs: &[PackShape],
        body: &[u8],
        _: Kernel,
        _: &dyn Progress,
    ) -> Result<Vec<u32>, DecryptError> {
        let sums = nonce(header)
            .and_then(|nonce| self.decrypt(nonce, body).ok())
            .ok_or(DecryptError::Impossible)?;
        Ok(PackShape::without_padding(packs, &sums, ROWS_PER_PACK))
    }
}

impl Layout for BfvHeader {
    fn info(&self) -> KeyInfo {
        info(None)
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
        Ok(Box::new(EncryptedBits::check(
            &self.nonce.0,
            &body,
            slots as usize,
        )?))
    }
}

struct InRange;

impl PieceChecker for InRange {
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError> {
        Ok(sigdb_bfv::check_polynomials(&ciphertexts)?)
    }

    fn finish(&self) -> Result<(), CompareError> {
        Ok(())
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
