//! The querier's last step: from a result to scores.

use crate::note::{Note, PURPOSE};
use crate::pack::Pack;
use crate::report::View;
use crate::{DecryptError, Kernel, Key, ResultSet, Scores};

impl ResultSet {
    /// Decrypts each entry's intersection, and works out its scores.
    ///
    /// Fails if `key` is not the one that encrypted the query, if entries are missing or repeated,
    /// if the result doesn't repeat its query's note and parameters, or if it holds counts that no
    /// two filters could have. An owner that gives false but possible counts goes unnoticed.
    pub fn decrypt(&self, key: &Key, kernel: Kernel) -> Result<Scores, DecryptError> {
        self.decrypt_within(&View::default(), key, kernel)
    }

    /// As [`Self::decrypt`], but only the matches that `view` shows are kept, which saves memory.
    /// Every entry is checked all the same.
    pub fn decrypt_within(
        &self,
        view: &View,
        key: &Key,
        kernel: Kernel,
    ) -> Result<Scores, DecryptError> {
        let (packs, echo) = (&self.header.packs, &self.header.echo);
        let wrong_key = || DecryptError::WrongKey {
            result: self.key().to_string(),
            key: key.info().to_string(),
        };
        let note_key = key.0.derive(&echo.scheme, PURPOSE).ok_or_else(wrong_key)?;
        self.check_whole()?;
        let note = Note::open(&echo.note, &note_key, &echo.parameters, &echo.query_digest)
            .ok_or(DecryptError::Note)?;

        let shapes = Vec::from_iter(packs.iter().map(Pack::shape));
        let slots = echo.parameters.filter_bits();
        let sums = key
            .0
            .decrypt(&echo.scheme, slots, &shapes, &self.body, kernel)?;
        let entries = packs.iter().flat_map(Pack::entries).zip(&sums);
        let counts = entries.map(|((label, magnitude), &sum)| (label, sum, magnitude));
        Scores::within(
            view,
            &echo.parameters,
            self.labels(),
            &note.name,
            note.magnitude,
            counts,
        )
        .ok_or(DecryptError::Impossible)
    }
}
