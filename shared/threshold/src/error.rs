/// Why a step can't be taken. None of these depends on the querier's profile.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// This part of a shape, or of some terms, is outside its limits.
    #[error("the {0} is outside the limits of the threshold scheme")]
    Limit(&'static str),
    /// This message hasn't the one length that the terms give it.
    #[error("the {0} has {1} bytes, and should have {2}")]
    Length(&'static str, usize, usize),
    /// The offer holds something that is no public key.
    #[error("the offer has a number that is out of range")]
    Offer,
    /// The request doesn't make the same choices in all its columns. The offer is used up.
    #[error("the request fails its check")]
    Request,
}

pub(crate) fn check_length(what: &'static str, bytes: &[u8], wanted: usize) -> Result<(), Error> {
    match bytes.len() == wanted {
        true => Ok(()),
        false => Err(Error::Length(what, bytes.len(), wanted)),
    }
}
