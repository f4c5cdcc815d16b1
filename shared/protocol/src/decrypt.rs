//! The querier's last step: from a result to scores.

use crate::note::{Note, PURPOSE};
use crate::pack::Pack;
use crate::report::View;
use crate::{DecryptError, Kernel, Key, Progress, ResultSet, Scores};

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
        self.decrypt_watched(view, key, kernel, &())
    }

    /// As [`Self::decrypt_within`], but a scheme that is slow to decrypt reports to `progress`, and
    /// fails if that says to stop.
    #[doc(hidden)]
    pub fn decrypt_watched(
        &self,
        view: &View,
        key: &Key,
        kernel: Kernel,
        progress: &dyn Progress,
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
            .decrypt(&echo.scheme, slots, &shapes, &self.body, kernel, progress)?;
        let mut listed = packs
            .iter()
            .flat_map(Pack::entries)
            .zip(sums.iter().copied());
        // The sums of one entry's sections follow each other, as `check_whole` has seen.
        let sections = note.magnitudes.len();
        let entries = std::iter::from_fn(move || {
            let (mut label, mut sums, mut magnitudes) = (String::new(), [0; 2], [0; 2]);
            for section in 0..sections {
                ((label, magnitudes[section]), sums[section]) = listed.next()?;
            }
            Some((label, sums, magnitudes))
        });
        let magnitudes = [0, 1].map(|section| note.magnitudes.get(section).copied().unwrap_or(0));
        let mut scores = Scores::of_composition(
            view,
            &echo.parameters,
            self.labels(),
            &note.name,
            magnitudes,
            note.composition,
            entries,
        )
        .ok_or(DecryptError::Impossible)?;
        let labels = packs.iter().flat_map(Pack::entries).step_by(sections);
        let rows = self.header.metadata.iter().zip(labels);
        scores.describe(
            self.database_version(),
            self.public_info(),
            rows.map(|(cells, (label, _))| (label, &cells[..])),
        );
        Ok(scores)
    }
}
