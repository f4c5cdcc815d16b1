//! Opening a connection to one Redis server or Sentinel.

use std::io;
use std::time::Duration;

use anyhow::{Context, Result};
use redis::aio::MultiplexedConnection;
use redis::{
    AsyncConnectionConfig, Client, ConnectionAddr, IntoConnectionInfo, RedisResult, TlsCertificates,
};

/// What connects to this URL. Over TLS it trusts the `authorities`, in PEM, or else the system's.
pub(super) fn client(url: &str, authorities: Option<&str>) -> Result<Client> {
    // The parser's error could quote the password.
    let address = url.into_connection_info().ok();
    let address =
        address.context("redis_url is not a redis://, rediss:// or redis+sentinel:// URL")?;
    let secure = matches!(address.addr(), ConnectionAddr::TcpTls { .. });
    Ok(match authorities.filter(|_| secure) {
        Some(pem) => {
            let certificates = TlsCertificates {
                client_tls: None,
                root_cert: Some(pem.into()),
            };
            Client::build_with_tls(address, certificates)?
        }
        None => Client::open(address)?,
    })
}

/// Connects and logs in. Neither this nor the connection has a time limit: use [`within`].
pub(super) async fn dial(client: &Client) -> RedisResult<MultiplexedConnection> {
    let settings = AsyncConnectionConfig::new()
        .set_connection_timeout(None)
        .set_response_timeout(None);
    client
        .get_multiplexed_async_connection_with_config(&settings)
        .await
}

pub(super) async fn within<T>(
    limit: Duration,
    step: impl Future<Output = RedisResult<T>>,
) -> RedisResult<T> {
    let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "it doesn't answer");
    tokio::time::timeout(limit, step).await.map_err(silent)?
}
