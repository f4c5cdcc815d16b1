//! A request's body, in pieces and within the time allowed.

use std::time::Duration;

use axum::body::BodyDataStream;
use bytes::{Bytes, BytesMut};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, stream};
use sigdb_api::Refusal;
use sigdb_jobs::PIECE_BYTES;
use tokio::time::{Instant, timeout, timeout_at};

/// An upload that takes this long over one piece is given up, so that a trickle can't hold room.
const PIECE_TIME: Duration = Duration::from_secs(60);
/// After an early answer, the rest of the body is read and dropped for this long. Many clients
/// look at the answer only once they have sent everything.
const LINGER: Duration = Duration::from_secs(10);

/// Each piece but the last has [`PIECE_BYTES`].
pub(crate) fn pieces(
    body: &mut BodyDataStream,
    allowed: Duration,
) -> BoxStream<'_, Result<Bytes, Refusal>> {
    let cutter = PieceCutter {
        body,
        buffer: BytesMut::new(),
        allowed,
        deadline: Instant::now() + allowed,
    };
    let pieces = stream::try_unfold(cutter, |mut cutter| async {
        Ok(cutter.next().await?.map(|piece| (piece, cutter)))
    });
    pieces.boxed()
}

pub(crate) fn discard(mut body: BodyDataStream) {
    tokio::spawn(timeout(LINGER, async move {
        while let Some(Ok(_)) = body.next().await {}
    }));
}

/// Cuts a body into pieces of one size, within the time allowed.
struct PieceCutter<'a> {
    body: &'a mut BodyDataStream,
    buffer: BytesMut,
    allowed: Duration,
    deadline: Instant,
}

impl PieceCutter<'_> {
    async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let deadline = self.deadline.min(Instant::now() + PIECE_TIME);
        while self.buffer.len() < PIECE_BYTES {
            match timeout_at(deadline, self.body.next()).await {
                Ok(Some(Ok(bytes))) => self.buffer.extend_from_slice(&bytes),
                Ok(Some(Err(_))) => {
                    return Err(Refusal::Upload(
                        "the connection broke during the upload".into(),
                    ));
                }
                Ok(None) => break,
                Err(_) if Instant::now() < self.deadline => {
                    return Err(Refusal::Upload(
                        "the upload is slower than 2 MiB a minute".into(),
                    ));
                }
                Err(_) => return Err(Refusal::Timeout(self.allowed.as_secs())),
            }
        }
        let piece = self.buffer.split_to(self.buffer.len().min(PIECE_BYTES));
        Ok((!piece.is_empty()).then(|| piece.freeze()))
    }
}
