//! The pass over a collection that makes its entries' filters.

use std::borrow::Cow;

use sigdb_sketch::{Allele, Parameters, Sketch, Sketcher};

use super::groups::Unit;
use super::scan::EntryPlace;
use super::{Collection, suitability};
use crate::error::ReadError;
use crate::names::{Clashes, Label};
use crate::signatures::Choice;

impl Collection {
    /// Sketches every entry, on all cores, and gives them to `sink` in order: signatures first.
    /// With `keep_records`, each [`Sketch`] also carries its sequence. `progress` is as in
    /// [`Self::survey`]. Of each signature the sketch that suits `parameters` is used. Gives how many others were passed over.
    ///
    /// Fails if a file can't be read, is malformed, or holds protein, or if `sink` fails. It also
    /// fails if a signature has no sketch that suits, or lacks what is asked of it: a sequence to
    /// keep or to cut into windows, or the counts that [`Self::with_min_count`] needs. Parameters for
    /// loci take only assemblies, or else only tables of their own loci, and no others take a table.
    pub fn sketch<E: From<ReadError>>(
        &self,
        parameters: &Parameters,
        keep_records: bool,
        progress: &(dyn Fn(f64) + Sync),
        mut sink: impl FnMut(Sketch) -> Result<(), E>,
    ) -> Result<u64, E> {
        self.check_suits(parameters, keep_records)?;
        let (clashes, on_bytes) = (self.clashes()?, self.files.on_bytes(progress));
        let mut sink = |sketch| {
            self.go_on()?;
            sink(sketch)
        };
        for (place, table) in self.files.tables.iter().enumerate() {
            let (file, loci) = (table.source.name(), parameters.locus_names());
            let sketch = |alleles: &[Option<Allele<Cow<'_, str>>>]| {
                let mut sketch = Sketch::of_alleles(parameters, alleles, self.are_queries);
                sketch.run = table.is_one_run.then_some(place);
                sketch
            };
            table.for_each_sample(
                loci.unwrap_or_default(),
                &on_bytes,
                sketch,
                |sample, sketch| {
                    sink(
                        clashes
                            .name(&Label::of_row(&file, &sample), false)
                            .given_to(sketch),
                    )
                },
            )?;
        }
        let other_sketches = self.sketch_signatures(parameters, clashes, &on_bytes, &mut sink)?;

        let start = |_: &Unit<'_>| {
            Sketcher::new(parameters, keep_records, self.min_count).for_query(self.are_queries)
        };
        let name = |place: EntryPlace<'_>, sketch: Sketch| {
            let sketch = place.name(self.split, clashes).given_to(sketch);
            suitability::check_assembled(&sketch, parameters)?;
            sink(sketch)
        };
        let for_loci = parameters.has_loci();
        let units = self.units();
        self.scan(
            &units,
            for_loci,
            start,
            (Sketcher::add, Sketcher::finish),
            &on_bytes,
            name,
        )?;
        Ok(other_sketches)
    }

    fn sketch_signatures<E: From<ReadError>>(
        &self,
        parameters: &Parameters,
        clashes: &Clashes,
        on_bytes: &dyn Fn(u64),
        sink: &mut impl FnMut(Sketch) -> Result<(), E>,
    ) -> Result<u64, E> {
        let start = || Sketcher::new(parameters, false, self.min_count);
        let mut choice = Choice::new(parameters);
        for source in &self.files.signatures {
            let (file, mut merged) = (source.name(), None);
            choice.for_each_suited(source, |signature, sketch| {
                if self.min_count > 1 && sketch.abundances.is_none() {
                    let reason = "--min-count needs signatures that were made with abund";
                    return Err(source.unsuited(reason).into());
                }
                let counts = sketch.abundances.as_deref().unwrap_or_default();
                merged
                    .get_or_insert_with(start)
                    .add_hashes(&sketch.mins, counts, sketch.bases());
                match merged.take_if(|_| !self.merge_signatures) {
                    Some(own) => {
                        let name = clashes.name(&signature.label(sketch, &file), false);
                        sink(name.given_to(own.finish(false)))
                    }
                    None => Ok(()),
                }
            })?;
            if let Some(merged) = merged {
                let mut sketch = merged.finish(false);
                sketch.name = file;
                sink(sketch)?;
            }
            on_bytes(source.len);
        }
        Ok(choice.finish()?)
    }
}
