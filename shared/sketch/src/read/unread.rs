//! Formats that hold DNA and are not read. Each is known only so that it can be named.

use super::{Content, ReadError, Start};

pub(super) fn recognise(_: &Start<'_>) -> Result<Option<Content>, ReadError> {
    Ok(None)
}
