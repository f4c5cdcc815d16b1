//! The querier's steps with no server: queries go out as files, and results come back as files.

use std::fs;
use std::path::{Path, PathBuf};

use sigdb_protocol::FileKind;
use sigdb_sketch::Sketch;

use crate::error::{About, require};
use crate::files::{self, Destination};
use crate::{NoticeKind, Parameters, Querier, Result, ResultSet, Samples, Scores, Split};

impl Querier {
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
        self.require_exact()?;
        let (samples, output) = (samples.into(), output.as_ref());
        let by_record = samples.split == Split::Record;
        let sketches = samples.open(&self.listener)?.for_owner(parameters)?.queries;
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
        let queries = self.encrypt_each(*parameters, sketches);
        for (destination, query) in destinations.into_iter().zip(queries) {
            let query = query?;
            destination.write(|out| query.write(out))?;
        }
        Ok(paths)
    }

    /// As [`Self::decrypt`], from the file that the owner sent back.
    pub fn decrypt_file(&self, result: impl AsRef<Path>) -> Result<Scores> {
        files::read(result.as_ref(), |input| {
            self.decrypt(&ResultSet::read(input)?)
        })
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
