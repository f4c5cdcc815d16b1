//! The key that a querier uses, and the schemes that it will search under.

use crate::{Key, Result, Scheme, SearchScheme};

#[derive(Debug)]
pub(crate) struct Keys {
    /// A search by threshold takes any key, and derives its secrets from that.
    pub(crate) key: Key,
    /// The one scheme to search under, if that was chosen.
    pub(crate) only: Option<SearchScheme>,
    /// Whether the key was made here, so that nothing else keeps it.
    pub(crate) fresh: bool,
}

impl Keys {
    pub(crate) fn given(key: Key, only: Option<SearchScheme>) -> Self {
        Self {
            key,
            only,
            fresh: false,
        }
    }

    /// For `only` this scheme, or else for LWE and threshold.
    pub(crate) fn fresh(only: Option<SearchScheme>) -> Result<Self> {
        let key = Self::generate(only.unwrap_or(SearchScheme::Threshold))?;
        Ok(Self {
            key,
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
        self.fresh && self.only.is_none()
    }

    /// The schemes by which the record knows a search. Paillier marks one whose scheme was left to sigdb.
    pub(crate) fn in_record(&self) -> Vec<Scheme> {
        let mark = self.may_choose().then_some(Scheme::Paillier);
        [self.key.info().scheme].into_iter().chain(mark).collect()
    }

    /// What it will search under, the preferred one first. Exact scores say more, so `threshold` comes last.
    /// There is no other to fall back on, or an owner could choose the weakest by offering only that.
    pub(crate) fn choices(&self) -> Vec<SearchScheme> {
        let all = [
            SearchScheme::Exact(self.key.info().scheme),
            SearchScheme::Threshold,
        ]
        .into_iter();
        all.filter(|&scheme| self.only.is_none_or(|only| only == scheme))
            .collect()
    }
}
