use serde::{Deserialize, Serialize};

/// The version number in messages, stored values and the tenants file. Reading any other number is
/// an error, so an old copy of a service never rewrites what a newer one stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct FormatVersion;

impl FormatVersion {
    /// The only format that this build reads and writes.
    pub const NUMBER: u64 = 1;
}

impl TryFrom<u64> for FormatVersion {
    type Error = String;

    fn try_from(format: u64) -> Result<Self, String> {
        let known = format == Self::NUMBER;
        known.then_some(Self).ok_or_else(|| {
            format!(
                "it has format {format}, and this sigdb knows {}; a newer one needs an upgrade",
                Self::NUMBER
            )
        })
    }
}

impl From<FormatVersion> for u64 {
    fn from(_: FormatVersion) -> Self {
        FormatVersion::NUMBER
    }
}
