//! Why a token does not make a caller.

use crate::platform::Fault;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TokenError {
    Missing,
    /// The reason is for the log. Callers are not told.
    Invalid(&'static str),
    Expired,
    Revoked,
    Unavailable(Fault),
}

impl From<Fault> for TokenError {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(fault)
    }
}
