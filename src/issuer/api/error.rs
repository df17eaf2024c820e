//! Errors of the account and management endpoints.

use edge_core::http::message::Response;
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::Constraint;
use edge_core::token::error::TokenError;
use edge_gate::refusal::Refusal;

use crate::context::Context;
use crate::fields::InputError;
use crate::platform::Platform;
use crate::proof::ProofError;

#[derive(Debug)]
pub enum ApiError {
    Refused(Refusal),
    Input(InputError),
    Invalid(String),
    NotFound(String),
    WrongMethod(String),
    Conflict(&'static str),
    Throttled { retry_after: i64 },
    Unavailable(Fault),
}

impl ApiError {
    pub fn no_such(noun: &str) -> Self {
        Self::NotFound(format!("There is no such {noun}."))
    }

    /// `field` is the one whose proof was wrong.
    pub fn of_proof(field: &'static str) -> impl Fn(ProofError) -> Self {
        move |error| match error {
            ProofError::Throttled { retry_after } => Self::Throttled { retry_after },
            ProofError::Unavailable(fault) => fault.into(),
            _ => Self::Invalid(format!("`{field}` is wrong.")),
        }
    }

    pub fn answer(&self, cx: &Context<impl Platform>) -> Response {
        // The log gets the kind of fault only: a message may name a field that the caller typed.
        let refuse = |status, cause: &str, message: &str| {
            cx.log(LogLine::unserved(status, cause));
            Response::error(status, message)
        };
        match self {
            Self::Refused(refusal) => refusal.answer(cx, 401, ""),
            Self::Input(error @ InputError::TooLarge { .. }) => {
                refuse(413, "body too large", &error.to_string())
            }
            Self::Input(error) => refuse(400, "bad input", &error.to_string()),
            Self::Invalid(message) => refuse(400, "bad input", message),
            Self::NotFound(message) => refuse(404, "not found", message),
            Self::WrongMethod(allowed) => {
                refuse(405, "wrong method", &format!("This endpoint takes {allowed}."))
                    .with("allow", allowed)
            }
            Self::Conflict(message) => refuse(409, message, message),
            Self::Throttled { retry_after } => {
                refuse(429, "too_many_requests", "Too many attempts. Try again later.")
                    .with("retry-after", retry_after.to_string())
            }
            Self::Unavailable(fault) => cx.unavailable(fault),
        }
    }
}

impl From<Fault> for ApiError {
    fn from(fault: Fault) -> Self {
        if fault.broke(Constraint::SuperuserRemains) {
            Self::Conflict("The last active superuser cannot be removed, demoted or deactivated.")
        } else if fault.broke(Constraint::RowUnchanged) {
            Self::Conflict("Another change came in between. Try again.")
        } else if fault.is_duplicate() {
            Self::Conflict("One with that identity, id or name already exists.")
        } else if fault.is_broken_reference() {
            Self::Conflict(
                "The role or scope is in use, or something that the request names was just deleted.",
            )
        } else {
            Self::Unavailable(fault)
        }
    }
}

impl From<InputError> for ApiError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<TokenError> for ApiError {
    fn from(error: TokenError) -> Self {
        Self::Refused(Refusal::Token(error))
    }
}
