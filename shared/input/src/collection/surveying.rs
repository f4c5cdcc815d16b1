//! The first pass over a collection, which measures its entries and sees all their names.

use sigdb_sketch::Extent;

use super::Collection;
use super::groups::Unit;
use super::scan::EntryPlace;
use crate::error::ReadError;
use crate::names::{Clashes, Label, Roll};
use crate::signatures::none_usable;
use crate::survey::Survey;

impl Collection {
    /// Reads everything, to count and measure the entries. `progress` is called with each further
    /// fraction of the work that is done.
    ///
    /// Fails if a file can't be read, is malformed, or holds protein, if a table's loci can't be told, or if there are only
    /// signatures and none can be used.
    pub fn survey(&self, progress: &(dyn Fn(f64) + Sync)) -> Result<Survey, ReadError> {
        let (mut survey, mut roll) = (Survey::default(), Roll::default());
        let on_bytes = self.files.on_bytes(progress);
        self.survey_others(&mut survey, &mut roll, &on_bytes)?;
        for table in &self.files.tables {
            survey.add_table(table, &self.loci)?;
        }
        let has_nothing = survey.entries == 0 && self.files.sequences.is_empty();
        if has_nothing && let Some(first) = self.files.signatures.first() {
            return Err(none_usable(first));
        }
        self.survey_records(&mut survey, &mut roll, &on_bytes)?;
        let _ = self.clashes.set(roll.clashes);
        Ok(survey)
    }

    /// The names that clash. Without a survey that takes a pass of its own, unless entries have their
    /// files' names.
    pub(super) fn clashes(&self) -> Result<&Clashes, ReadError> {
        if let Some(clashes) = self.clashes.get() {
            return Ok(clashes);
        }
        let (mut survey, mut roll) = (Survey::default(), Roll::default());
        self.survey_others(&mut survey, &mut roll, &|_| ())?;
        if !self.is_by_file() {
            self.survey_records(&mut survey, &mut roll, &|_| ())?;
        }
        Ok(self.clashes.get_or_init(|| roll.clashes))
    }

    /// The signatures and the tables.
    fn survey_others(
        &self,
        survey: &mut Survey,
        roll: &mut Roll,
        on_bytes: &dyn Fn(u64),
    ) -> Result<(), ReadError> {
        for source in &self.files.signatures {
            self.go_on()?;
            survey.add_signatures(source, roll)?;
            on_bytes(source.len);
        }
        let sketches = survey.signatures.values().map(|tally| tally.sketches);
        survey.entries = sketches.max().unwrap_or(0);

        for table in &self.files.tables {
            if self.files.tables.len() > 1 {
                let file = table.source.name();
                table.for_each_sample(
                    &[],
                    &|_| (),
                    |_| (),
                    |sample, ()| {
                        roll.add(&Label::of_row(&file, &sample), false);
                        Ok::<_, ReadError>(())
                    },
                )?;
            }
            on_bytes(table.source.len);
        }
        Ok(())
    }

    fn survey_records(
        &self,
        survey: &mut Survey,
        roll: &mut Roll,
        on_bytes: &(dyn Fn(u64) + Sync),
    ) -> Result<(), ReadError> {
        let units = self.units();
        let start = |unit: &Unit<'_>| Extent::new(unit.holds_reads() && self.is_by_file());
        let count = |place: EntryPlace<'_>, extent: Extent| {
            // A record with no bases will match nothing, so it costs no other its name.
            if let Some(label) = place.label().filter(|_| extent.bases > 0) {
                roll.add(&label, units.len() == 1);
            }
            let as_reads = extent.as_reads().filter(|_| !self.is_for_loci);
            let length = as_reads.unwrap_or(extent.bases);
            if length > survey.longest {
                survey.longest_name = place.name(self.split, &Clashes::default()).text;
                survey.longest_is_reads = as_reads.is_some() || place.is_reads();
            }
            survey.add_entry(length);
            survey.records += extent.records;

            Ok(())
        };
        self.scan(
            &units,
            false,
            start,
            (Extent::add, |extent, _| extent),
            on_bytes,
            count,
        )
    }
}
