use sigdb_database::Chunk;
use sigdb_paillier::{
    Checker, Ciphertexts, EncryptedBits, Error, KeyProof, Packing, PrivateKey, PublicKey,
};
use zeroize::Zeroizing;

use super::header::PaillierHeader;
use super::{Evaluator, Layout, PackShape, PieceChecker, SchemeHeader, SecretKey, rows};
use crate::{CompareError, DecryptError, EncryptError, Kernel, KeyInfo, Progress, Scheme};

impl PaillierHeader {
    fn proof(&self) -> Result<&KeyProof, Error> {
        self.proof.as_ref().ok_or(Error::Proof)
    }
}

impl From<Error> for CompareError {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped => Self::Stopped,
            _ => Self::Refused(error.into()),
        }
    }
}

fn info(key: &PublicKey) -> KeyInfo {
    KeyInfo {
        scheme: Scheme::Paillier,
        key_bits: key.size().bits(),
        key_fingerprint: Some(key.fingerprint()),
    }
}

impl SecretKey for PrivateKey {
    fn info(&self) -> KeyInfo {
        info(self.public())
    }

    fn to_json(&self) -> Zeroizing<String> {
        self.to_json()
    }

    fn encrypts_fast(&self) -> bool {
        self.encrypts_fast()
    }

    fn encrypt(
        &self,
        bits: &[bool],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<(SchemeHeader, Vec<u8>), EncryptError> {
        let header = PaillierHeader {
            n: self.public().clone(),
            proof: Some(self.prove(kernel).map_err(EncryptError::Key)?),
        };
        let body = self.encrypt_bits(bits, kernel, progress);
        let body = body.ok_or(EncryptError::Stopped)?;
        Ok((SchemeHeader::Paillier(header), body.into_bytes()))
    }

    fn derive(&self, header: &SchemeHeader, purpose: &[u8]) -> Option<Zeroizing<[u8; 32]>> {
        matches!(header, SchemeHeader::Paillier(header) if header.n == *self.public())
            .then(|| self.derive_secret(purpose))
    }

    fn derive_for(&self, id: &[u8; 32], purpose: &[u8]) -> Zeroizing<[u8; 32]> {
        self.derive_secret(&[purpose, id].concat())
    }

    fn decrypt(
        &self,
        _: &SchemeHeader,
        _: u32,
        packs: &[PackShape],
        body: &[u8],
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Vec<u32>, DecryptError> {
        let (size, mut sums) = (self.public().size(), Vec::new());
        let mut unpack = |packs: &[PackShape], body: &[u8]| -> Result<_, Error> {
            let plaintexts = self.decrypt(&Ciphertexts::from_bytes(size, body.to_vec())?, kernel);
            for (pack, plaintext) in packs.iter().zip(&plaintexts) {
                let packing = Packing::new(size, pack.width)?;
                sums.extend(packing.unpack(plaintext).take(pack.sums));
            }
            Ok(())
        };
        // Enough for each thread to take some tenths of a second.
        let batch = 512 * rayon::current_num_threads();
        let bodies = body.chunks(batch * size.ciphertext_bytes());
        for (some, body) in packs.chunks(batch).zip(bodies) {
            if progress.stopped() {
                return Err(DecryptError::Stopped);
            }
            unpack(some, body).map_err(|_| DecryptError::Impossible)?;
            progress.advance(some.len() as f64 / packs.len() as f64);
        }
        Ok(sums)
    }
}

impl Layout for PaillierHeader {
    fn info(&self) -> KeyInfo {
        info(&self.n)
    }

    fn query_bytes(&self, slots: u32) -> u64 {
        u64::from(slots) * self.piece_unit() as u64
    }

    fn piece_unit(&self) -> usize {
        self.n.size().ciphertext_bytes()
    }

    fn pack_bytes(&self, _: u32) -> usize {
        self.piece_unit()
    }

    fn capacity(&self, _: u32, width: u32) -> Option<usize> {
        Packing::new(self.n.size(), width)
            .ok()
            .map(Packing::capacity)
    }

    fn sums_per_pack(&self, slots: u32, packed: bool) -> usize {
        match packed {
            true => Packing::for_largest(self.n.size(), slots).capacity(),
            false => 1,
        }
    }

    fn checker(&self, _: u32, kernel: Kernel) -> Result<Box<dyn PieceChecker>, CompareError> {
        Ok(Box::new(Checker::new(&self.n, self.proof()?, kernel)?))
    }

    fn evaluator(
        &self,
        _: u32,
        body: Vec<u8>,
        kernel: Kernel,
    ) -> Result<Box<dyn Evaluator>, CompareError> {
        let ciphertexts = Ciphertexts::from_bytes(self.n.size(), body)?;
        let checked = EncryptedBits::check(&self.n, self.proof()?, &ciphertexts, kernel)?;
        Ok(Box::new(checked))
    }
}

impl PieceChecker for Checker {
    fn update(&mut self, ciphertexts: Vec<u8>) -> Result<(), CompareError> {
        Ok(self.update(ciphertexts)?)
    }

    fn finish(&self) -> Result<(), CompareError> {
        Ok(self.finish()?)
    }
}

impl Evaluator for EncryptedBits {
    fn bytes(&self) -> u64 {
        self.bytes() as u64
    }

    fn sums(
        &self,
        chunk: &Chunk,
        packed: bool,
        progress: &dyn Progress,
    ) -> Result<(Vec<PackShape>, Vec<u8>), CompareError> {
        rows::with_rows(chunk, |rows| {
            let magnitudes = rows.iter().map(|row| sigdb_paillier::selected(row));
            let packing = |largest| Packing::for_largest(self.key().size(), largest);
            let shape = |packing: Packing, sums| PackShape {
                width: packing.width(),
                sums,
            };
            let (shapes, ciphertexts) = if packed {
                let packing = packing(magnitudes.max().unwrap_or(0));
                let shapes = shape(packing, packing.capacity()).filled_with(rows.len());
                (shapes, self.packed_sums(rows, packing, progress)?)
            } else {
                let shapes = magnitudes.map(|magnitude| shape(packing(magnitude), 1));
                (shapes.collect(), self.separate_sums(rows, progress)?)
            };
            Ok((shapes, ciphertexts.into_bytes()))
        })
    }
}
