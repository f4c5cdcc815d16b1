//! The querier's last step: from a result to scores.

use sigdb_paillier::Ciphertexts;

use crate::note::Note;
use crate::{DecryptError, Kernel, Key, ResultSet, Scores};

impl ResultSet {
    /// Decrypts every intersection, and checks that filters could have given it.
    pub fn decrypt(&self, key: &Key, kernel: Kernel) -> Result<Scores, DecryptError> {
        let (header, echo) = (&self.header, &self.header.echo);
        if echo.n != *key.0.public() {
            let (result, key) = (self.key().key_fingerprint, key.info().key_fingerprint);
            return Err(DecryptError::WrongKey { result, key });
        }
        self.check_whole()?;
        let note = Note::open(&echo.note, key, &echo.parameters, &echo.query_digest)
            .ok_or(DecryptError::Note)?;

        let ciphertexts = Ciphertexts::from_bytes(echo.n.size(), self.body.clone());
        let plaintexts = key
            .0
            .decrypt(&ciphertexts.expect("the header gave the length"), kernel);
        let counts = header
            .packs
            .iter()
            .zip(&plaintexts)
            .flat_map(|(pack, plaintext)| {
                let packing = header.packing(pack).expect("reading checked the packs");
                let entries = pack.entries.iter().zip(packing.unpack(plaintext));
                entries.map(|((label, magnitude), intersection)| {
                    (label.clone(), intersection, *magnitude)
                })
            });
        Scores::new(
            &echo.parameters,
            self.labels(),
            &note.name,
            note.magnitude,
            counts,
        )
        .ok_or(DecryptError::Impossible)
    }
}
