//! Proving who someone is. What follows from a proof, such as a login session, is not done here.

pub mod evidence;
pub mod one_time_code;
pub mod passkey;
pub mod password;
pub mod throttle;
pub mod ticket;
pub mod undo;
pub mod webauthn;

use edge_core::platform::Fault;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ProofError {
    InvalidCredentials,
    /// The password was right. An inactive admin is not told so.
    InactiveUser,
    Throttled {
        retry_after: i64,
    },
    Unavailable(Fault),
}

impl From<Fault> for ProofError {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(fault)
    }
}
