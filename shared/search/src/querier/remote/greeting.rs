//! The first request to an owner: what it offers, and whether that will do.

use std::time::Duration;

use sigdb_api::{DatabaseName, Refusal};
use sigdb_client::RetryLimits;
use sigdb_client::record::Journal;

use super::Remote;
use super::connection::Connection;
use super::server::database_name;
use super::threshold::ByThreshold;
use crate::error::{require, unusable};
use crate::querier::selection::OpenSamples;
use crate::{Error, Offer, Parameters, Querier, Result, Scheme, SearchScheme};

/// The limits for the first request to an owner, and for the later ones.
type FirstAndLater = [RetryLimits; 2];

pub(super) const ALONE: FirstAndLater = [RetryLimits::FIRST_REQUEST, RetryLimits::LATER_REQUESTS];

/// The other owners' queries wait for this one's offer, and their scores for its results. These limits
/// don't depend on how the others fare, or the owner could tell that from when the querier gives up.
pub(super) const AMONG_OTHERS: FirstAndLater = [
    RetryLimits {
        stalled: Duration::from_secs(15),
        ..RetryLimits::FIRST_REQUEST
    },
    RetryLimits {
        silent: Duration::from_secs(120),
        outage: Duration::from_secs(120),
        stalled: Duration::from_secs(300),
        ..RetryLimits::LATER_REQUESTS
    },
];

/// An owner, and the terms on which it is to be asked.
pub(super) struct GreetedOwner {
    pub(super) connection: Connection,
    pub(super) journal: Journal,
    pub(super) database: DatabaseName,
    pub(super) offer: Offer,
    /// The database's own, or others that the querier chose and the owner allows.
    pub(super) parameters: Parameters,
    pub(super) scheme: SearchScheme,
    /// Under that scheme, what its steps need.
    pub(super) by_threshold: Option<ByThreshold>,
    /// Why it gave no offer, if `offer` is an earlier run's. Nothing more is then sent to it, but the
    /// answers that that run got can be shown.
    pub(super) absence: Option<Error>,
}

impl GreetedOwner {
    /// Whether these samples are allele tables, as its database takes.
    pub(super) fn takes_tables(&self, samples: &OpenSamples<'_>) -> bool {
        self.parameters.locus_count().is_some() && samples.collection.has_tables()
    }
}

impl Querier {
    /// Fails now for queries that would be refused after the work of encrypting them.
    pub(super) fn greet(
        &self,
        remote: &Remote,
        [first, later]: FirstAndLater,
    ) -> Result<GreetedOwner> {
        let database = database_name(&remote.database)?;
        let mut connection = remote.server.connect(&remote.in_notices(&self.listener))?;
        connection.limits = first;
        let offer = connection.offer(&database);
        connection.limits = later;

        let mut journal = remote
            .server
            .journal(&remote.database, &connection.listener);
        let (offer, absence) = match offer {
            Ok(offer) => (offer, None),
            Err(error) => match journal.last_offer() {
                Some(offer) if self.terms(&offer).is_ok() => (offer, Some(error)),
                _ => return Err(error),
            },
        };
        journal.offer = Some(offer.clone());

        let (scheme, parameters) = self.terms(&offer)?;
        let by_threshold =
            (scheme == SearchScheme::Threshold).then(|| ByThreshold::new(self, &offer));
        let by_threshold = by_threshold.transpose()?;
        Ok(GreetedOwner {
            connection,
            journal,
            database,
            offer,
            parameters,
            scheme,
            by_threshold,
            absence,
        })
    }

    /// The scheme and the parameters to search with. Fails if the offer has none that will do.
    fn terms(&self, offer: &Offer) -> Result<(SearchScheme, Parameters)> {
        let choices = self.keys.choices();
        let is_offered = |scheme: &SearchScheme| offer.allows(&scheme.to_string()).is_ok();
        let scheme = choices
            .iter()
            .copied()
            .find(is_offered)
            .unwrap_or(choices[0]);
        require!(
            is_offered(&scheme)
                || !self.keys.may_choose()
                || !is_offered(&SearchScheme::Exact(Scheme::Paillier)),
            "the owner offers you paillier and not lwe. Paillier is slower, and a large quantum computer could read its queries; to accept that give --scheme paillier, or ask the owner for `sigdb tenant set NAME --allow-scheme lwe`"
        );
        offer.allows(&scheme.to_string())?;
        let parameters = self.sketching.for_search(&offer.parameters)?;
        offer.permits(&parameters)?;
        if scheme == SearchScheme::Threshold && parameters != offer.parameters {
            return Err(Refusal::Parameters(
                "a search by threshold takes only the database's own parameters".into(),
            )
            .into());
        }
        self.view.check(&parameters).map_err(unusable)?;
        Ok((scheme, parameters))
    }
}
