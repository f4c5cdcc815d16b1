//! Chunks that were read for one job, kept for the next.

use std::any::Any;
use std::sync::Arc;

use parking_lot::Mutex;
use sigdb_database::{Chunk, Database, Digest, Error, GatedChunk};

/// What is read of a chunk.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Filters,
    WithHints,
    Profiles,
}

/// A chunk in the type that its form has.
type AnyChunk = Arc<dyn Any + Send + Sync>;

/// Which chunk of which version, and in what form.
#[derive(Clone, Copy, PartialEq)]
struct ChunkKey {
    version: Digest,
    index: usize,
    form: Form,
}

/// A cache of checked chunks, within a number of bytes.
///
/// Every job goes through its whole database. If that is larger than the cache, dropping the longest
/// unused chunk would drop each just before its next use. So a chunk takes the place only of those of
/// other databases and versions, and a large database keeps the share that came first.
pub(crate) struct ChunkCache {
    room: u64,
    /// With their sizes, the longest unused first.
    kept: Mutex<Vec<(ChunkKey, u64, AnyChunk)>>,
}

impl ChunkCache {
    pub(crate) fn new(room: u64) -> Self {
        let kept = Mutex::default();
        Self { room, kept }
    }

    /// A chunk, and whether it was in the cache. If not, this blocks to read it.
    pub(crate) fn get(
        &self,
        database: &Database,
        index: usize,
        hinted: bool,
    ) -> Result<(Arc<Chunk>, bool), Error> {
        match hinted && database.has_hints() {
            true => self.get_or_read(
                database,
                index,
                Form::WithHints,
                Database::chunk_with_hints,
                Chunk::bytes,
            ),
            false => self.get_or_read(
                database,
                index,
                Form::Filters,
                Database::chunk,
                Chunk::bytes,
            ),
        }
    }

    /// As [`Self::get`], for a search by threshold.
    pub(crate) fn get_gated(
        &self,
        database: &Database,
        index: usize,
    ) -> Result<(Arc<GatedChunk>, bool), Error> {
        self.get_or_read(
            database,
            index,
            Form::Profiles,
            Database::gated_chunk,
            GatedChunk::bytes,
        )
    }

    fn get_or_read<T: Any + Send + Sync>(
        &self,
        database: &Database,
        index: usize,
        form: Form,
        read: fn(&Database, usize) -> Result<T, Error>,
        bytes: fn(&T) -> u64,
    ) -> Result<(Arc<T>, bool), Error> {
        let version = database.version();
        let key = ChunkKey {
            version,
            index,
            form,
        };
        if let Some(chunk) = self.find(key).and_then(|chunk| chunk.downcast().ok()) {
            return Ok((chunk, true));
        }
        let chunk = Arc::new(read(database, index)?);
        self.offer(key, bytes(&chunk), chunk.clone());
        Ok((chunk, false))
    }

    fn find(&self, key: ChunkKey) -> Option<AnyChunk> {
        let mut kept = self.kept.lock();
        let at = kept.iter().position(|(other, ..)| *other == key)?;
        kept[at..].rotate_left(1);
        kept.last().map(|(.., chunk)| chunk.clone())
    }

    fn offer(&self, key: ChunkKey, bytes: u64, chunk: AnyChunk) {
        let mut kept = self.kept.lock();
        let is_own = |other: &ChunkKey| (other.version, other.form) == (key.version, key.form);
        let own = kept.iter().filter(|(other, ..)| is_own(other));
        // Another task may have read the same chunk meanwhile.
        let is_kept = kept.iter().any(|(other, ..)| *other == key);
        if is_kept || bytes + own.map(|(_, bytes, _)| bytes).sum::<u64>() > self.room {
            return;
        }
        let mut total = bytes + kept.iter().map(|(_, bytes, _)| bytes).sum::<u64>();
        kept.retain(|(other, bytes, _)| {
            let stays = total <= self.room || is_own(other);
            total -= if stays { 0 } else { *bytes };
            stays
        });
        kept.push((key, bytes, chunk));
    }
}

#[cfg(test)]
mod tests {
    use sigdb_database::{Builder, Labels};
    use sigdb_input::{Collection, Split};
    use sigdb_sketch::{Overrides, Preset};

    use super::*;

    /// Five chunks of one size.
    fn database(path: &std::path::Path) -> Database {
        let parameters = Preset::Paper
            .parameters(100, &Overrides::default())
            .unwrap();
        let mut builder = Builder::create(path, parameters, Labels::Opaque, false).unwrap();
        builder.chunk_entries(1.try_into().unwrap());
        let fasta = String::from_iter((0..5).map(|i| format!(">{i}\nGATTACAGA\n")));
        let entries = Collection::from_bytes("in", fasta.as_bytes(), Split::Record).unwrap();
        let add = |sketch| builder.add(sketch).map(drop);
        entries.sketch(&parameters, false, &|_| (), add).unwrap();
        builder.commit().unwrap()
    }

    #[test]
    fn a_large_database_keeps_what_fits_until_another_needs_the_room() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second] = ["first", "second"].map(|name| database(&folder.path().join(name)));
        let cache = ChunkCache::new(3 * first.chunk(0).unwrap().bytes());
        let hits =
            |database| Vec::from_iter((0..5).filter(|&i| cache.get(database, i, false).unwrap().1));
        let rounds = [&first, &first, &second, &second, &first].map(hits);
        assert_eq!(
            rounds,
            [vec![], vec![0, 1, 2], vec![], vec![0, 1, 2], vec![]]
        );
        assert_eq!(cache.kept.lock().len(), 3);

        let (key, bytes, chunk) = cache.kept.lock()[0].clone();
        let roomy = ChunkCache::new(u64::MAX);
        (0..2).for_each(|_| roomy.offer(key, bytes, chunk.clone()));
        assert_eq!(roomy.kept.lock().len(), 1);
    }
}
