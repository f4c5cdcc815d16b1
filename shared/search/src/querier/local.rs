//! A search on one machine, which plays the owner's part too.

use std::path::Path;

use sigdb_protocol::compare_records;
use sigdb_runtime::files::private_temporary_folder;
use sigdb_sketch::Sketch;

use crate::error::{About, require, unusable};
use crate::{
    Database, Hinting, Indexer, Labels, Owner, Preset, Querier, Result, Samples, Scores,
    SearchScheme,
};

impl Querier {
    /// Searches on this machine, playing the owner's part too, and gives each sample's scores.
    ///
    /// `database` is one that an [`Indexer`] made, or else sequences in any form that it takes,
    /// which are indexed in a temporary folder. Fails if it is neither, or can't be read.
    ///
    /// If no scheme or key was chosen, allele distances come from the entries' records, where the database has
    /// those. Otherwise they are what an owner's server would give under that scheme. With allele distances, a
    /// sample that is left out has scores too, at the end, which say that it is [not judged](crate::Verdict::NotJudged).
    pub fn search(
        &self,
        samples: impl Into<Samples>,
        database: impl AsRef<Path>,
    ) -> Result<Vec<Scores>> {
        let (samples, path) = (samples.into().open(&self.listener)?, database.as_ref());
        let by_threshold = self.keys.only == Some(SearchScheme::Threshold);
        let temporary = private_temporary_folder().about("making a temporary folder")?;
        let database = match Database::is_at(path) {
            true => self.open_unchanged(path)?,
            false => {
                // The folder is not kept for another search, and hints would double it, unless its
                // filters are as large as those of loci.
                let has_loci = self.sketching.preset == Some(Preset::Outbreak)
                    || samples.collection.has_tables();
                let mut indexer = Indexer::new()
                    .hinting(if has_loci && !by_threshold {
                        Hinting::Auto
                    } else {
                        Hinting::Never
                    })
                    .labels(Labels::Names)
                    .loci(&self.loci)
                    .sketching(self.sketching);
                indexer.listener = self.listener.clone();
                indexer.create(&[path], &temporary)?
            }
        };
        let parameters = *database.parameters();
        let plan = by_threshold
            .then(|| self.plan_by_threshold(&database))
            .transpose()?;
        self.view.check(&parameters).map_err(unusable)?;
        let selection = samples.for_here(&parameters)?;
        let mut all = match plan {
            Some(search) => self.search_by_threshold(&search, &selection.queries)?,
            None => self.search_exactly(database, &selection.queries)?,
        };
        all.extend(selection.not_judged);
        Ok(all)
    }

    fn search_exactly(&self, database: Database, samples: &[Sketch]) -> Result<Vec<Scores>> {
        let (key, parameters) = (&self.keys.key, *database.parameters());
        let mut owner = Owner::new(database)
            .allow([key.info().scheme])
            .exact_distances(true)
            .kernel(self.kernel);
        owner.listener = self.listener.clone();
        let search = |sample: &Sketch| {
            let query =
                owner.check(self.encrypt_one(key, &parameters, sample, &self.listener)?)?;
            let result = owner.score(&query)?;
            let by_records = match self.keys.may_choose() {
                true => compare_records(owner.database(), sample, samples, &|| {
                    self.listener.is_stopped()
                })?,
                false => Vec::new(),
            };
            self.decrypt_with(key, &self.view, &result, &by_records)
        };
        samples.iter().map(search).collect()
    }

    /// A database's parameters are fixed, so the choices for sketching may repeat but not change them.
    fn open_unchanged(&self, path: &Path) -> Result<Database> {
        let database = Database::open(path)?;
        let stored = database.parameters();
        require!(
            self.loci.is_empty(),
            "{} is indexed already, and its loci can't change",
            path.display()
        );
        let unchanged = self
            .sketching
            .for_search(stored)
            .and_then(|asked| Ok(asked.check_same(stored)?));
        unchanged.about(format_args!(
            "{} is indexed already, and its sketches can't change",
            path.display()
        ))?;
        Ok(database)
    }
}
