//! The querier's steps of a search, alone and strung together on one machine. `search/` has those at servers.

mod keys;
mod remote;
mod samples;
mod selection;

use std::fs;
use std::path::{Path, PathBuf};

pub use remote::{Outcome, Remote, Server};
pub use samples::Samples;
use sigdb_protocol::FileKind;
use sigdb_sketch::Sketch;

use crate::error::{About, require, unusable};
use crate::files::{self, Destination};
use crate::notices::Listener;
use crate::notices::scores::ScoreNotices;
use crate::querier::keys::Keys;
use crate::report::View;
use crate::{
    Database, Event, Hinting, Indexer, Kernel, Key, Labels, NoticeKind, Owner, Parameters, Preset,
    Query, Result, ResultSet, Scheme, Scores, Sketching, Split, Step,
};

/// The party that has samples and a private key. It encrypts queries, and decrypts their results.
///
/// A call that takes [`Samples`] makes one query of each, and leaves out with a
/// [`Notice`](crate::Notice) those that are empty or too short. It fails if they can't be read, or
/// with [`ErrorKind::NoQuery`](crate::ErrorKind::NoQuery) if none is left.
#[derive(Debug)]
pub struct Querier {
    pub(crate) keys: Keys,
    pub(crate) view: View,
    pub(crate) sketching: Sketching,
    kernel: Kernel,
    pub(crate) listener: Listener,
    score_notices: ScoreNotices,
}

impl Querier {
    /// A querier with this private key, and so with its [`Scheme`]. If a result is
    /// to be decrypted by a later run, keep the key with [`files::create_key`].
    pub fn new(key: Key) -> Self {
        Self::with(Keys::only(key))
    }

    /// A querier with fresh keys, which last as long as it does. It uses the fastest scheme, LWE,
    /// except at a server that doesn't offer that: there it uses Paillier, which every owner answers.
    ///
    /// Fails if no key can be made.
    pub fn fresh() -> Result<Self> {
        Keys::fresh(None).map(Self::with)
    }

    /// As [`Self::fresh`], under this scheme and no other.
    pub fn fresh_under(scheme: Scheme) -> Result<Self> {
        Keys::fresh(Some(scheme)).map(Self::with)
    }

    fn with(keys: Keys) -> Self {
        Self {
            keys,
            view: View::default(),
            sketching: Sketching::default(),
            kernel: Kernel::fastest(),
            listener: Listener::default(),
            score_notices: ScoreNotices::default(),
        }
    }

    /// Chooses how sequence files are indexed for [`Self::search`], and asks a server for other
    /// parameters than its database's own. A search fails if they can't be had.
    #[must_use]
    pub fn sketching(self, sketching: Sketching) -> Self {
        Self { sketching, ..self }
    }

    /// Chooses to keep in each [`Scores`] only the matches that this view shows, such as the best
    /// ten. By default all are kept, which takes some 150 MB for a million entries.
    ///
    /// A search fails, before anything is sent, if the view [doesn't suit](View::check) the database.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self { view, ..self }
    }

    /// Chooses the code that does the big-number arithmetic. The default is this processor's fastest.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Has `on_event` told of each [`Notice`](crate::Notice), and of the progress of long steps.
    #[must_use]
    pub fn on_event(self, on_event: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let listener = self.listener.on_event(on_event);
        Self { listener, ..self }
    }

    /// Has a call give up with [`ErrorKind::Stopped`](crate::ErrorKind::Stopped) soon after `stopped`
    /// is first true, and every later call too. That is asked often, and from any thread. With a
    /// [`Record`](crate::Record), a search at a server then carries on when it is repeated.
    ///
    /// An owner sees when you stop, so don't let that depend on a notice or a score.
    #[must_use]
    pub fn stop_when(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.stop_when(stopped);
        Self { listener, ..self }
    }

    /// Searches on this machine, playing the owner's part too, and gives each sample's scores.
    ///
    /// `database` is one that an [`Indexer`] made, or else sequences in any form that it takes,
    /// which are indexed in a temporary folder. Fails if it is neither, or can't be read.
    pub fn search(
        &self,
        samples: impl Into<Samples>,
        database: impl AsRef<Path>,
    ) -> Result<Vec<Scores>> {
        let (samples, path) = (samples.into().open(&self.listener)?, database.as_ref());
        let temporary = files::private_folder()?;
        let database = match Database::is_at(path) {
            true => self.open_unchanged(path)?,
            false => {
                // The folder is not kept for another search, and hints would double it, unless its
                // filters are as large as those of loci.
                let has_loci = self.sketching.preset == Some(Preset::Outbreak)
                    || samples.collection.has_tables();
                let mut indexer = Indexer::new()
                    .hinting(if has_loci {
                        Hinting::Auto
                    } else {
                        Hinting::Never
                    })
                    .labels(Labels::Names)
                    .sketching(self.sketching);
                indexer.listener = self.listener.clone();
                indexer.create(&[path], &temporary)?
            }
        };
        let parameters = *database.parameters();
        self.view.check(&parameters).map_err(unusable)?;
        let mut owner = Owner::new(database)
            .allow([self.keys.first().info().scheme])
            .kernel(self.kernel);
        owner.listener = self.listener.clone();

        self.encrypt_each(
            self.keys.first(),
            parameters,
            samples.for_here(&parameters)?,
        )
        .map(|query| self.decrypt(&owner.compare(query?)?))
        .collect()
    }

    /// Makes the queries for a database with these parameters, for an [`Owner`] to compare. Each
    /// is encrypted when the iterator comes to it, since a genome's takes from 5 to hundreds of MB.
    pub fn encrypt<'a, S: Into<Samples>>(
        &'a self,
        samples: S,
        parameters: &Parameters,
    ) -> Result<impl Iterator<Item = Result<Query>> + use<'a, S>> {
        let sketches = samples.into().open(&self.listener)?.for_owner(parameters)?;
        Ok(self.encrypt_each(self.keys.first(), *parameters, sketches))
    }

    /// As [`Self::encrypt`], into files to send to the owner, and gives their paths.
    ///
    /// One sample's query is written to `output`. For several, with [`Split::Record`], or if `output`
    /// is a folder or ends in `/`, it is a folder that gets `1.query`, `2.query` and so on: the samples' names would tell the
    /// owner too much. Fails if a [`Destination`] does, or if that folder has more such files.
    pub fn encrypt_file(
        &self,
        samples: impl Into<Samples>,
        parameters: &Parameters,
        output: impl AsRef<Path>,
    ) -> Result<Vec<PathBuf>> {
        let (samples, output) = (samples.into(), output.as_ref());
        let by_record = samples.split == Split::Record;
        let sketches = samples.open(&self.listener)?.for_owner(parameters)?;
        let is_folder = output.is_dir() || output.as_os_str().as_encoded_bytes().ends_with(b"/");
        let paths = match sketches.len() > 1 || by_record || is_folder {
            true => self.numbered_files(output, &sketches)?,
            false => vec![output.into()],
        };
        let destinations = paths
            .iter()
            .map(|path| Destination::new(path, FileKind::Query));
        let destinations = destinations.collect::<Result<Vec<_>>>()?;
        // If this is cut short, earlier samples' queries mustn't pass for the rest of these.
        let is_old = |path: &&PathBuf| path.symlink_metadata().is_ok_and(|found| found.is_file());
        for path in paths.iter().filter(|_| paths.len() > 1).filter(is_old) {
            fs::remove_file(path).about(path.display())?;
        }
        for (destination, query) in destinations.into_iter().zip(self.encrypt_each(
            self.keys.first(),
            *parameters,
            sketches,
        )) {
            let query = query?;
            destination.write(|out| query.write(out))?;
        }
        Ok(paths)
    }

    /// Opens the result of one of this key's queries.
    ///
    /// Fails if it is for another key, is not whole, or can't be a true answer. Don't let the owner
    /// see whether it did, by asking again or otherwise: a forged result can be made to fail for
    /// some samples and not for others.
    pub fn decrypt(&self, result: &ResultSet) -> Result<Scores> {
        self.decrypt_with(self.keys.to_open(result.key().scheme), &self.view, result)
    }

    pub(crate) fn decrypt_with(
        &self,
        key: &Key,
        view: &View,
        result: &ResultSet,
    ) -> Result<Scores> {
        view.check(result.parameters()).map_err(unusable)?;
        self.listener.go_on()?;
        let step = self.listener.start(Step::Decrypting);
        let scores = result.decrypt_watched(view, key, self.kernel, &step)?;
        drop(step);
        self.score_notices.advise(&scores, view, &self.listener);
        Ok(scores)
    }

    /// As [`Self::decrypt`], from the file that the owner sent back.
    pub fn decrypt_file(&self, result: impl AsRef<Path>) -> Result<Scores> {
        files::read(result.as_ref(), |input| {
            self.decrypt(&ResultSet::read(input)?)
        })
    }

    /// A database's parameters are fixed, so the choices for sketching may repeat but not change them.
    fn open_unchanged(&self, path: &Path) -> Result<Database> {
        let database = Database::open(path)?;
        let stored = database.parameters();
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

    fn encrypt_each<'a>(
        &'a self,
        key: &'a Key,
        parameters: Parameters,
        sketches: Vec<Sketch>,
    ) -> impl ExactSizeIterator<Item = Result<Query>> {
        sketches
            .into_iter()
            .map(move |sketch| self.encrypt_one(key, &parameters, &sketch, &self.listener))
    }

    pub(crate) fn encrypt_one(
        &self,
        key: &Key,
        parameters: &Parameters,
        sketch: &Sketch,
        listener: &Listener,
    ) -> Result<Query> {
        listener.go_on()?;
        if !key.encrypts_fast() {
            listener.notice(
                NoticeKind::SlowKey,
                "this key's primes rule out the fast way to encrypt; one from `sigdb keygen` is over ten times as fast",
            );
        }
        let meter = listener.start(Step::Encrypting);
        Ok(Query::encrypt_sketch(
            key,
            parameters,
            sketch,
            self.kernel,
            &meter,
        )?)
    }

    fn numbered_files(&self, folder: &Path, sketches: &[Sketch]) -> Result<Vec<PathBuf>> {
        fs::create_dir_all(folder).about(format_args!(
            "{}: making a folder for the queries",
            folder.display()
        ))?;
        let path = |number| folder.join(format!("{number}.query"));
        let stale = path(sketches.len() + 1);
        require!(
            !stale.exists(),
            "{} is left from other queries, and might be sent with these; empty the folder",
            stale.display()
        );
        let paths = Vec::from_iter((1..=sketches.len()).map(path));
        for (path, sketch) in paths.iter().zip(sketches) {
            let message = format_args!("{} is for {}", path.display(), sketch.name);
            self.listener.notice(NoticeKind::QueryFile, message);
        }
        Ok(paths)
    }
}
