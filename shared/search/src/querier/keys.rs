//! The keys that a querier may use: one that it was given, or fresh ones to suit the owner.

use std::sync::OnceLock;

use crate::{Key, Result, Scheme, SearchScheme};

#[derive(Debug)]
pub(crate) struct Keys {
    /// A search by threshold takes any key, and derives its secrets from that.
    first: Key,
    /// For an owner who doesn't offer the first key's scheme, if the querier may choose. It is under
    /// the default scheme, whose keys are slow to make, so it is made when it is first needed.
    spare: Option<OnceLock<Key>>,
    /// The one scheme to search under, if that was chosen.
    pub(crate) only: Option<SearchScheme>,
    /// Whether they were made here, so that nothing else keeps them.
    pub(crate) fresh: bool,
}

impl Keys {
    pub(crate) fn given(first: Key, only: Option<SearchScheme>) -> Self {
        Self {
            first,
            spare: None,
            only,
            fresh: false,
        }
    }

    /// For `only` this scheme, or else for the fastest that an owner offers.
    pub(crate) fn fresh(only: Option<SearchScheme>) -> Result<Self> {
        Ok(Self {
            first: Self::generate(only.unwrap_or(SearchScheme::Threshold))?,
            spare: only.is_none().then(OnceLock::new),
            only,
            fresh: true,
        })
    }

    /// A fresh key that serves for this scheme.
    pub(crate) fn generate(scheme: SearchScheme) -> Result<Key> {
        Ok(match scheme {
            SearchScheme::Exact(scheme) => Key::generate(scheme, None)?,
            SearchScheme::Threshold => Key::generate(Scheme::Lwe, None)?,
        })
    }

    /// Whether the scheme was left to sigdb.
    pub(crate) fn may_choose(&self) -> bool {
        self.spare.is_some()
    }

    pub(crate) fn first(&self) -> &Key {
        &self.first
    }

    /// The schemes that there is a key for, the preferred one first.
    pub(crate) fn schemes(&self) -> Vec<Scheme> {
        let spare = self.spare.iter().map(|_| Scheme::default());
        [self.first.info().scheme]
            .into_iter()
            .chain(spare)
            .collect()
    }

    /// What it will search under, the preferred one first. Exact scores say more, so `threshold` comes last.
    pub(crate) fn choices(&self) -> Vec<SearchScheme> {
        let all = self
            .schemes()
            .into_iter()
            .map(SearchScheme::Exact)
            .chain([SearchScheme::Threshold]);
        all.filter(|&scheme| self.only.is_none_or(|only| only == scheme))
            .collect()
    }

    /// The key to ask with under one of [`Self::choices`].
    pub(crate) fn to_ask(&self, scheme: SearchScheme) -> Result<&Key> {
        let (SearchScheme::Exact(exact), Some(spare)) = (scheme, &self.spare) else {
            return Ok(&self.first);
        };
        if exact != self.first.info().scheme && spare.get().is_none() {
            let key = Self::generate(scheme)?;
            spare.get_or_init(|| key);
        }
        Ok(self.to_open(exact))
    }

    /// The key that a result under this scheme may be for. If there is none, any will tell the user so.
    pub(crate) fn to_open(&self, scheme: Scheme) -> &Key {
        let spare = self.spare.as_ref().and_then(OnceLock::get);
        spare
            .filter(|key| key.info().scheme == scheme)
            .unwrap_or(&self.first)
    }
}
