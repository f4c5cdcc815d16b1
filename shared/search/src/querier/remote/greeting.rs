//! The first request to an owner: what it offers, and whether that will do.

use sigdb_api::{DatabaseName, Refusal};

use super::Remote;
use super::{connection::Connection, patience::RetryLimits, server::database_name};
use crate::error::unusable;
use crate::{Error, NoticeKind, Offer, Parameters, Querier, Result, Scheme};

/// An owner, and the terms on which it is to be asked.
pub(super) struct GreetedOwner {
    pub(super) remote: Remote,
    pub(super) connection: Connection,
    pub(super) database: DatabaseName,
    pub(super) offer: Offer,
    /// The database's own, or others that the querier chose and the owner allows.
    pub(super) parameters: Parameters,
    pub(super) scheme: Scheme,
    /// Why it gave no offer, if `offer` is from the record. Nothing more is then sent to it.
    pub(super) absence: Option<Error>,
}

impl Querier {
    /// Fails now for queries that would be refused after the work of encrypting them.
    ///
    /// After a failure that `is_final`, an earlier run's offer will do, so that its answers can be shown.
    pub(super) fn greet(
        &self,
        remote: &Remote,
        patience: RetryLimits,
        is_final: impl Fn(&Error) -> bool,
    ) -> Result<GreetedOwner> {
        let database = database_name(&remote.database)?;
        let connection = remote.server.connect(&remote.in_notices(&self.listener))?;
        let recall = || {
            remote
                .server
                .journal(&remote.database, &self.listener)
                .last_offer()
        };
        let (offer, absence) = match connection.offer(patience, &database) {
            Ok(offer) => (offer, None),
            Err(error) => match is_final(&error).then(recall).flatten() {
                Some(offer) => (offer, Some(error)),
                None => return Err(error),
            },
        };

        let schemes = self.keys.schemes();
        let is_offered = |scheme: &&Scheme| offer.schemes.contains(&scheme.to_string());
        let preferred = schemes[0];
        let scheme = *schemes
            .iter()
            .find(is_offered)
            .ok_or_else(|| Refusal::Scheme(preferred.to_string()))?;
        let parameters = self.sketching.for_search(&offer.parameters)?;
        offer.permits(&parameters)?;
        self.view.check(&parameters).map_err(unusable)?;
        if scheme != preferred {
            connection.listener.notice(
                NoticeKind::OtherScheme,
                format_args!("the owner doesn't offer you {preferred}, so this search uses {scheme}, which is slower"),
            );
        }
        Ok(GreetedOwner {
            remote: remote.clone(),
            connection,
            database,
            offer,
            parameters,
            scheme,
            absence,
        })
    }
}
