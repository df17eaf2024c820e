//! Why a grant fails.

use edge_core::platform::Fault;
use edge_core::platform::sql::Constraint;
use edge_core::text::secret::Secret;

use crate::audit::RATE_WINDOW;
use crate::context::Context;
use crate::platform::Platform;
use crate::proof::{ProofError, undo};

/// Precise causes. `api::oauth::error` words them for the wire.
#[derive(Debug, Clone)]
pub enum GrantError {
    InvalidRequest(String),
    BodyTooLarge(String),
    MissingGrantType,
    UnsupportedGrantType,
    InvalidClient,
    UnauthorizedClient,
    MayNotIntrospect,
    InvalidScope(String),
    InvalidTarget,
    /// Of RFC 7591 §3.2.2, with what to fix.
    BadRegistration(&'static str, String),
    InvalidCredentials,
    InactiveUser,
    /// The password was right, and no `otp` came with it.
    FactorRequired,
    /// The ticket is good for adding one, and for nothing else.
    EnrolmentRequired(Secret),
    BadRefreshToken(RefreshRefusal),
    BadCode(&'static str),
    Throttled {
        retry_after: i64,
    },
    Unavailable(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RefreshRefusal {
    NotOurs,
    OtherClient,
    Expired,
    Revoked,
}

impl From<Fault> for GrantError {
    fn from(fault: Fault) -> Self {
        if fault.broke(Constraint::WithinLimit) {
            Self::Throttled { retry_after: RATE_WINDOW }
        } else {
            Self::Unavailable(fault)
        }
    }
}

impl From<ProofError> for GrantError {
    fn from(error: ProofError) -> Self {
        match error {
            ProofError::InvalidCredentials => Self::InvalidCredentials,
            ProofError::InactiveUser => Self::InactiveUser,
            ProofError::Throttled { retry_after } => Self::Throttled { retry_after },
            ProofError::Unavailable(fault) => fault.into(),
        }
    }
}

impl From<RefreshRefusal> for GrantError {
    fn from(refusal: RefreshRefusal) -> Self {
        Self::BadRefreshToken(refusal)
    }
}

/// If what `attempt` read changed before it could write, judges again by what holds now.
pub async fn retry_after_race<T>(
    cx: &Context<impl Platform>,
    attempt: impl AsyncFn() -> Result<T, GrantError>,
) -> Result<T, GrantError> {
    let mut is_first = true;
    loop {
        match attempt().await {
            Err(GrantError::Unavailable(fault))
                if is_first && fault.broke(Constraint::RowUnchanged) =>
            {
                undo::run(cx).await;
                is_first = false;
            }
            outcome => return outcome,
        }
    }
}
