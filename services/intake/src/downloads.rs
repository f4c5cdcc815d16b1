//! The commitments and sealed records of a database for outbreaks, which every tenant downloads once.

use std::io::{self, Read};

use axum::Json;
use axum::body::Body;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query};
use axum::http::header;
use axum::response::IntoResponse;
use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};
use sigdb_api::{Digest, Problem, PublicFile, PublicKind, Refusal};
use sigdb_jobs::Failure;
use sigdb_protocol::{gate_digest, item_bytes};
use sigdb_runtime::blocking;
use tokio::sync::{mpsc, oneshot};

use crate::caller::Caller;

/// A file is read and sent in parts of about this size, so that many downloads take little memory.
const PART_BYTES: usize = 256 << 10;

pub(crate) async fn chunks(caller: Caller) -> Result<Json<Value>, Problem> {
    let list = async {
        let (admission, name) = (&caller.intake.admission, caller.database()?);
        let database = admission.database(&caller.tenant, name).await?;
        let gate = admission.gate(&caller.tenant, name, &database, None)?;
        let chunks =
            Vec::from_iter((0..database.chunks()).map(|index| database.public_chunk(index)));
        Ok(Json(
            json!({"gate_digest": gate_digest(gate), "chunks": chunks}),
        ))
    };
    caller.answer(list).await
}

#[derive(Deserialize)]
pub(crate) struct File {
    kind: PublicKind,
    digest: Digest,
}

/// The part of a file that is wanted, if not all.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wanted {
    /// Only the head of each item.
    heads: Option<String>,
    /// Only the items at these places, with commas between.
    items: Option<String>,
}

pub(crate) async fn file(
    caller: Caller,
    file: Result<Path<File>, PathRejection>,
    wanted: Result<Query<Wanted>, QueryRejection>,
) -> Result<impl IntoResponse, Problem> {
    let open = async {
        let (admission, name) = (&caller.intake.admission, caller.database()?);
        let database = admission.database(&caller.tenant, name).await?;
        let Path(File { kind, digest }) = file.map_err(|_| Refusal::NoFile)?;
        let length = item_bytes(admission.gate(&caller.tenant, name, &database, None)?, kind);
        let wrong = || {
            Refusal::Request("give ?heads, or ?items= with numbers and commas, or neither".into())
        };
        let Query(wanted) = wanted.map_err(|_| wrong())?;
        let places = wanted
            .items
            .map(|items| items.split(',').map(str::parse).collect());
        let places: Option<Vec<usize>> = places.transpose().map_err(|_| wrong())?;
        let kept = wanted.heads.map_or(length, |_| PublicFile::HEAD_BYTES);
        let share = move |place| {
            if places.as_ref().is_none_or(|places| places.contains(&place)) {
                kept
            } else {
                0
            }
        };

        let ((tell, opened), (sender, mut parts)) = (oneshot::channel(), mpsc::channel(1));
        tokio::spawn(blocking(move || match database.public_file(kind, digest) {
            Ok(Some(file)) => {
                let _ = tell.send(Ok(()));
                send(file, length, share, &sender);
            }
            Ok(None) => drop(tell.send(Err(Refusal::NoFile))),
            Err(error) => drop(tell.send(Err(Failure::from(error).into()))),
        }));
        opened.await.unwrap_or(Err(Refusal::NoFile))?;
        let sent = caller.intake.downloaded.clone();
        Ok(Body::from_stream(futures_util::stream::poll_fn(
            move |context| {
                parts.poll_recv(context).map_ok(|part: Bytes| {
                    sent.inc_by(part.len() as u64);
                    part
                })
            },
        )))
    };
    let kind = [(header::CONTENT_TYPE, "application/octet-stream")];
    Ok((kind, caller.answer(open).await?))
}

/// Sends the `share` of each item of this `length`, by its place, until the file ends or nobody listens.
fn send(
    mut file: impl Read,
    length: usize,
    share: impl Fn(usize) -> usize,
    parts: &mpsc::Sender<io::Result<Bytes>>,
) {
    let together = PART_BYTES.div_ceil(length);
    for first in (0..).step_by(together) {
        let mut items = Vec::with_capacity(together * length);
        let read = file
            .by_ref()
            .take((together * length) as u64)
            .read_to_end(&mut items);
        let shares = (first..)
            .zip(items.chunks(length))
            .map(|(place, item)| &item[..share(place).min(item.len())]);
        let part = read.map(|_| Vec::from_iter(shares).concat().into());
        if parts.blocking_send(part).is_err() || items.len() < together * length {
            return;
        }
    }
}
