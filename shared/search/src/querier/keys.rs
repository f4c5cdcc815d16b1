//! The keys that a querier may use: one that it was given, or fresh ones to suit the owner.

use std::sync::OnceLock;

use crate::{Key, Result, Scheme};

#[derive(Debug)]
pub(crate) struct Keys {
    first: Key,
    /// For an owner who doesn't offer the first key's scheme, if the querier may choose. It is under
    /// the default scheme, whose keys are slow to make, so it is made when it is first needed.
    spare: Option<OnceLock<Key>>,
    /// Whether they were made here, so that nothing else keeps them.
    pub(crate) fresh: bool,
}

impl Keys {
    pub(crate) fn only(first: Key) -> Self {
        Self {
            first,
            spare: None,
            fresh: false,
        }
    }

    /// Under this scheme, or else under the fastest that an owner offers.
    pub(crate) fn fresh(scheme: Option<Scheme>) -> Result<Self> {
        Ok(Self {
            first: Key::generate(scheme.unwrap_or(Scheme::Lwe), None)?,
            spare: scheme.is_none().then(OnceLock::new),
            fresh: true,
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

    /// The key to encrypt with under one of [`Self::schemes`].
    pub(crate) fn to_ask(&self, scheme: Scheme) -> Result<&Key> {
        if let Some(spare) = &self.spare
            && scheme != self.first.info().scheme
            && spare.get().is_none()
        {
            let key = Key::generate(scheme, None)?;
            spare.get_or_init(|| key);
        }
        Ok(self.to_open(scheme))
    }

    /// The key that a result under this scheme may be for. If there is none, any will tell the user so.
    pub(crate) fn to_open(&self, scheme: Scheme) -> &Key {
        let spare = self.spare.as_ref().and_then(OnceLock::get);
        spare
            .filter(|key| key.info().scheme == scheme)
            .unwrap_or(&self.first)
    }
}
