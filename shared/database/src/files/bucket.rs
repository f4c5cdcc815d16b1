//! A database under a prefix of an S3-compatible bucket. The usual `AWS_…` variables say how to reach it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path as Key;
use object_store::{
    ClientConfigKey, Error, ObjectStore, ObjectStoreExt, PutMode, RetryConfig, UpdateVersion,
    WriteMultipart,
};
use serde_json::{Map, Value};
use tokio::runtime::Runtime;
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::location::{Claim, Location, Seekable};
use super::network::{Download, Trusting};
use crate::layout::{HANDLE_KEY_FILE, POINTER_FILE};

/// The pointer has this field while files are being deleted.
const PRUNING: &str = "pruning";
/// A larger file is uploaded in parts of this size.
const PART: usize = 16 << 20;

/// The S3 client is async, but callers block as they do on a disk, so it has a runtime of its own.
static NETWORK: LazyLock<Runtime> = LazyLock::new(|| {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build();
    runtime.expect("a thread can be started")
});

#[derive(Clone)]
pub(super) struct S3Bucket {
    s3: AmazonS3,
    name: String,
    prefix: Key,
}

impl S3Bucket {
    /// `location` is what follows `s3://`. The certificate authorities in `ca_file`, or else in the
    /// file that `SIGDB_CA_FILE` names, are trusted besides the system's.
    pub(super) fn new(location: &str, ca_file: Option<&Path>) -> io::Result<Self> {
        let (name, prefix) = location.split_once('/').unwrap_or((location, ""));
        // It fails only if a provider is installed already.
        #[allow(deprecated)]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let retry = RetryConfig {
            max_retries: 4,
            retry_timeout: Duration::from_secs(60),
            ..Default::default()
        };
        let mut builder = AmazonS3Builder::from_env()
            .with_bucket_name(name)
            .with_retry(retry);
        // Kept sequences are read only as fast as they are hashed. So a request may take long in
        // all, and is given up sooner only if no data comes.
        for (key, default) in [
            (ClientConfigKey::Timeout, "20m"),
            (ClientConfigKey::ReadTimeout, "30s"),
        ] {
            if std::env::var_os(format!("AWS_{}", key.as_ref().to_uppercase())).is_none() {
                builder = builder.with_config(AmazonS3ConfigKey::Client(key), default);
            }
        }
        let named = std::env::var_os("SIGDB_CA_FILE").filter(|path| !path.is_empty());
        if let Some(path) = ca_file.or(named.as_deref().map(Path::new)) {
            builder = builder.with_http_connector(Trusting::read(path)?);
        }
        Ok(Self {
            s3: builder.build()?,
            name: name.into(),
            prefix: Key::parse(prefix).map_err(io::Error::other)?,
        })
    }

    fn key(&self, file: &str) -> Key {
        self.prefix.parts().chain(Key::from(file).parts()).collect()
    }

    /// The pointer and its entity tag, if there is one. A damaged pointer has no fields.
    fn pointer(&self) -> io::Result<Option<(Map<String, Value>, String)>> {
        let read = NETWORK.block_on(async {
            let object = self.s3.get(&self.key(POINTER_FILE)).await?;
            Ok((object.meta.e_tag.clone(), object.bytes().await?))
        });
        Ok(unless_missing(read)?.and_then(|(tag, bytes)| {
            Some((serde_json::from_slice(&bytes).unwrap_or_default(), tag?))
        }))
    }

    /// Writes a file if it still has this entity tag or, with none, if it is missing.
    fn put_if(&self, file: &str, content: Vec<u8>, tag: Option<&str>) -> io::Result<()> {
        let update = |tag: &str| {
            PutMode::Update(UpdateVersion {
                e_tag: Some(tag.into()),
                version: None,
            })
        };
        let (key, mode) = (self.key(file), tag.map_or(PutMode::Create, update));
        let put = self.s3.put_opts(&key, content.clone().into(), mode.into());
        let Err(error) = NETWORK.block_on(put) else {
            return Ok(());
        };
        // If the answer to a write is lost, the client sends it again, and that try fails because
        // the first took effect. Only the content tells.
        let stored = NETWORK.block_on(async { self.s3.get(&key).await?.bytes().await });
        match (unless_missing(stored), error) {
            (Ok(Some(stored)), _) if stored == content => Ok(()),
            (Err(unknown), _) => Err(io::Error::other(format!(
                "it is not known whether this change took effect, so look with `sigdb info`: {unknown}"
            ))),
            (_, Error::Precondition { .. } | Error::AlreadyExists { .. }) => Err(io::Error::other(
                "another sigdb changed this database meanwhile, so this change is dropped; make it again",
            )),
            (_, error) => Err(error.into()),
        }
    }

    async fn upload(&self, path: &Path, key: &Key) -> io::Result<()> {
        let mut file = File::open(path)?;
        if file.metadata()?.len() <= PART as u64 {
            return Ok(self.s3.put(key, fs::read(path)?.into()).await.map(drop)?);
        }
        let mut parts =
            WriteMultipart::new_with_chunk_size(self.s3.put_multipart(key).await?, PART);
        let mut buffer = vec![0; 1 << 20];
        while let len @ 1.. = file.read(&mut buffer)? {
            parts.wait_for_capacity(4).await?;
            parts.write(&buffer[..len]);
        }
        Ok(parts.finish().await.map(drop)?)
    }
}

fn unless_missing<T>(outcome: object_store::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(Error::NotFound { .. }) => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}

impl Location for S3Bucket {
    fn place(&self, file: &str) -> String {
        format!("s3://{}/{}", self.name, self.key(file))
    }

    fn child(&self, name: &str) -> Arc<dyn Location> {
        Arc::new(Self {
            prefix: self.key(name),
            ..self.clone()
        })
    }

    fn open(&self, file: &str) -> io::Result<Option<Box<dyn Read>>> {
        let object = unless_missing(NETWORK.block_on(self.s3.get(&self.key(file))))?;
        let reader = |object: object_store::GetResult| {
            let bytes = StreamReader::new(object.into_stream().map_err(io::Error::from));
            let bytes = SyncIoBridge::new_with_handle(bytes, NETWORK.handle().clone());
            Box::new(Download::new(bytes)) as _
        };
        Ok(object.map(reader))
    }

    fn open_to_seek(&self, file: &str) -> io::Result<Option<Box<dyn Seekable>>> {
        let bytes = NETWORK.block_on(async { self.s3.get(&self.key(file)).await?.bytes().await });
        Ok(unless_missing(bytes)?.map(|bytes| Box::new(io::Cursor::new(bytes)) as _))
    }

    fn list(&self, folder: &str) -> io::Result<BTreeMap<String, u64>> {
        let found = NETWORK.block_on(self.s3.list_with_delimiter(Some(&self.key(folder))))?;
        let folders = found.common_prefixes.iter().map(|key| (key, 0));
        let files = found.objects.iter().map(|file| (&file.location, file.size));
        let named = |(key, bytes): (&Key, u64)| Some((key.filename()?.to_owned(), bytes));
        Ok(folders.chain(files).filter_map(named).collect())
    }

    fn check(&self) -> io::Result<()> {
        // A prefix with nothing under it: the answer is short, and needs the bucket and the right to list it.
        let first = NETWORK.block_on(self.s3.list(Some(&self.key(".ready"))).next());
        Ok(first.transpose().map(drop)?)
    }

    /// A bucket has no locks, and a file that no version needs may be one that an indexer is about to publish. So the
    /// pointer is marked first: an indexer that began before then fails to replace it, and none begins while it is marked.
    fn delete_all(&self, files: &[String], claim: &Claim) -> io::Result<()> {
        let tag = match claim {
            Claim::Tag(_) if files.is_empty() => return Ok(()),
            Claim::Tag(tag) | Claim::Pruning(tag) => tag,
            _ => return Err(io::Error::other("this bucket gives no entity tags")),
        };
        // No later pointer has this one's content, and so its tag.
        let (mut pointer, _) = self.pointer()?.unwrap_or_default();
        let id = Value::from(format!("{:x}", rand::random::<u128>()));
        pointer.insert(PRUNING.into(), id.clone());
        self.put_if(POINTER_FILE, serde_json::to_vec(&pointer)?, Some(tag))?;

        let own_tag = || {
            let own = self
                .pointer()?
                .filter(|(now, _)| now.get(PRUNING) == Some(&id));
            own.map(|(_, tag)| tag)
                .ok_or_else(|| io::Error::other("another `sigdb prune` has taken over"))
        };
        let mut deleted = Ok(());
        for file in files {
            own_tag()?;
            deleted = NETWORK.block_on(self.s3.delete(&self.key(file)));
            // After any failure but a refusal the file may yet be deleted, so the mark stays.
            match deleted {
                Err(Error::PermissionDenied { .. }) => break,
                Err(error) => return Err(error.into()),
                Ok(()) => {}
            }
        }
        pointer.remove(PRUNING);
        pointer.insert("pruned".into(), id.clone());
        self.put_if(
            POINTER_FILE,
            serde_json::to_vec(&pointer)?,
            Some(&own_tag()?),
        )?;
        Ok(deleted?)
    }

    fn claim(&self) -> io::Result<Claim> {
        Ok(match self.pointer()? {
            Some((pointer, tag)) if pointer.contains_key(PRUNING) => Claim::Pruning(tag),
            Some((_, tag)) => Claim::Tag(tag),
            None => Claim::None,
        })
    }

    fn staging_area(&self) -> PathBuf {
        std::env::temp_dir()
    }

    fn publish(&self, staged: &Path, files: &[String], claim: &Claim) -> io::Result<()> {
        // The key for handles is written only if there is none. So of two indexers that make the
        // same new database, one fails here.
        if files.iter().any(|file| file == HANDLE_KEY_FILE) {
            self.put_if(
                HANDLE_KEY_FILE,
                fs::read(staged.join(HANDLE_KEY_FILE))?,
                None,
            )?;
        }
        let others = files.iter().filter(|file| *file != HANDLE_KEY_FILE);
        let upload = |file| async move { self.upload(&staged.join(file), &self.key(file)).await };
        let uploads = stream::iter(others.map(String::as_str)).map(upload);
        NETWORK.block_on(uploads.buffer_unordered(4).try_collect::<()>())?;

        let tag = match claim {
            Claim::Tag(tag) => Some(tag.as_str()),
            _ => None,
        };
        self.put_if(POINTER_FILE, fs::read(staged.join(POINTER_FILE))?, tag)
    }
}
