//! Opening the entries that are near a sample: of a database on this machine, or of results from a server.

use std::io;
use std::sync::Arc;

use sigdb_api::PublicFile;
use sigdb_database::Database;
use sigdb_protocol::{Downloaded, LockedResult, Openable, ThresholdSearch};
use sigdb_sketch::Sketch;

use crate::error::unusable;
use crate::notices::scores::tell_reach;
use crate::report::View;
use crate::{Cache, Error, Key, Querier, Result, Scores, Step};

struct InCache(Cache);

impl Downloaded for InCache {
    fn read_all(&self, file: &PublicFile, each: &mut dyn FnMut(usize, &[u8])) -> io::Result<()> {
        self.0.read_all(file, each)
    }

    fn read_one(&self, file: &PublicFile, place: usize) -> Option<Vec<u8>> {
        self.0.read_one(file, place)
    }
}

impl Querier {
    /// The scores of results that [go together](LockedResult::goes_with), each under its key, or why it has none.
    ///
    /// The call itself fails only if it is stopped, or for what is in the cache. No sample has a say in that.
    pub(super) fn open_all(
        &self,
        results: &[(&LockedResult, &Key)],
        view: &View,
    ) -> Result<Vec<Result<Scores>>> {
        let (mut openable, mut checked) = (Vec::new(), Vec::new());
        for &(result, key) in results {
            let suited = view.check(&result.searched().parameters).map_err(unusable);
            let opened = suited.and_then(|()| Ok(Openable::new(result, key, self.kernel)?));
            checked.push(
                opened
                    .map(|each| openable.push(each))
                    .map(|()| result.searched()),
            );
        }
        let step = self.listener.start(Step::Decrypting);
        let mut found =
            Openable::open_all(&openable, &InCache(Cache::from_env()), &step)?.into_iter();
        let scores = |searched: Result<_, Error>| {
            Ok(Scores::of_found(
                view,
                searched?,
                found.next().expect("each has its own"),
            ))
        };
        Ok(checked.into_iter().map(scores).collect())
    }

    pub(super) fn search_by_threshold(
        &self,
        search: &ThresholdSearch<'_>,
        samples: &[Sketch],
    ) -> Result<Vec<Scores>> {
        let (whole, mut all) = (Arc::new(self.listener.start(Step::Comparing)), Vec::new());
        for batch in samples.chunks(search.together()) {
            let part = self
                .listener
                .within(&whole, batch.len() as f64 / samples.len() as f64);
            let probes = Vec::from_iter(batch.iter().map(|sample| search.probe(sample)));
            let found = search.run(&probes, &part.start(Step::Comparing))?;
            all.extend(
                found
                    .into_iter()
                    .map(|found| Scores::of_found(&self.view, search.searched(), found)),
            );
        }
        tell_reach(&Vec::from_iter(&all), &self.view, &self.listener);
        Ok(all)
    }

    /// Fails if the database can't be searched so, or not within the radius that the view asks for.
    pub(super) fn plan_by_threshold<'a>(
        &self,
        database: &'a Database,
    ) -> Result<ThresholdSearch<'a>> {
        let radius = self
            .view
            .asked_radius()
            .unwrap_or(database.parameters().usual_radius());
        Ok(ThresholdSearch::new(database, radius, self.kernel)?)
    }
}
