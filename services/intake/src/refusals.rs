//! How fast one client can be refused, so that it can't fill the audit log.
//!
//! Each minute, a client's first refusals are audited and answered as usual. The rest get the same
//! answers a second late, and one record between them.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use sigdb_api::{Problem, Refusal, TenantName};
use sigdb_jobs::{Deployment, Requester};
use sigdb_runtime::http::network_of;
use tokio::time::sleep;

const PERIOD: Duration = Duration::from_secs(60);
const DELAY: Duration = Duration::from_secs(1);
/// The refusals of a tenant that are audited one by one in a period.
const OF_TENANT: u64 = 60;
/// The same for a *stranger*, a client with no good token.
const OF_STRANGER: u64 = 10;
/// Once a period has refused this many clients, all further strangers count as one.
const CLIENTS: usize = 20;

#[derive(PartialEq, Eq, Hash)]
enum Refused {
    Tenant(TenantName),
    Stranger(IpAddr),
    OtherStrangers,
}

impl Refused {
    fn allowance(&self) -> u64 {
        match self {
            Self::Tenant(_) => OF_TENANT,
            _ => OF_STRANGER,
        }
    }
}

pub(crate) struct Refusals {
    deployment: Arc<Deployment>,
    /// Those of this period.
    counts: Mutex<HashMap<Refused, u64>>,
}

impl Refusals {
    pub(crate) fn new(deployment: Arc<Deployment>) -> Self {
        let counts = Mutex::default();
        Self { deployment, counts }
    }

    pub(crate) async fn refuse(&self, requester: &Requester, refusal: &Refusal) -> Problem {
        let problem = self.deployment.metrics.refused(refusal);
        match self.allows(requester) {
            true => self.deployment.audit.refusal(requester, &problem),
            false => sleep(DELAY).await,
        }
        problem
    }

    /// Counts a refusal, and gives whether it is within its client's allowance.
    fn allows(&self, requester: &Requester) -> bool {
        let mut counts = self.counts.lock();
        let stranger = requester
            .peer
            .map(|peer| Refused::Stranger(network_of(peer.ip())));
        let stranger = stranger.filter(|it| counts.len() < CLIENTS || counts.contains_key(it));
        let tenant = requester.tenant.clone().map(Refused::Tenant);
        let client = tenant.or(stranger).unwrap_or(Refused::OtherStrangers);
        let allowance = client.allowance();
        let count = counts.entry(client).or_default();
        *count += 1;
        *count <= allowance
    }

    /// Runs `server`, and ends a period each minute and when it stops.
    pub(crate) async fn keep_time(&self, server: impl Future<Output = ()>) {
        let periods = async {
            loop {
                sleep(PERIOD).await;
                self.end_period();
            }
        };
        tokio::select! {
            () = server => self.end_period(),
            never = periods => never,
        }
    }

    fn end_period(&self) {
        let counts = std::mem::take(&mut *self.counts.lock());
        for (client, count) in counts {
            let omitted = count.saturating_sub(client.allowance());
            let mut requester = Requester::default();
            match client {
                Refused::Tenant(name) => requester.tenant = Some(name),
                Refused::Stranger(network) => requester.peer = Some((network, 0).into()),
                Refused::OtherStrangers => {}
            }
            if omitted > 0 {
                self.deployment.audit.omitted_refusals(requester, omitted);
            }
        }
    }
}
