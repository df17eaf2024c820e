//! Why a token does not make a caller.

use crate::platform::Fault;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TokenError {
    Missing,
    /// The reason is for the log. Callers are not told.
    Invalid(&'static str),
    Expired,
    Revoked,
    /// It is good, but its login session used no second factor where one is needed.
    OneFactor,
    Unavailable(Fault),
}

impl From<Fault> for TokenError {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(fault)
    }
}
