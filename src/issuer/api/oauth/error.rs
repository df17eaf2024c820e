//! The one place where a grant's precise errors become the coarser ones on the wire.

use edge_core::http::message::Response;
use edge_core::platform::log::LogLine;
use edge_core::text::encoding::excerpt;
use serde::Serialize;

use crate::context::Context;
use crate::fields::InputError;
use crate::grant::{GrantError, RefreshRefusal};
use crate::platform::Platform;

const INVALID_CREDENTIALS: &str = "Invalid credentials.";
const MALFORMED: &str = "The request is missing a parameter, repeats one, or is malformed.";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Dotkernel,
    /// RFC 6749 §5.2.
    Standard,
}

impl From<InputError> for GrantError {
    fn from(error: InputError) -> Self {
        match error {
            InputError::Field { name, .. } => {
                Self::InvalidRequest(format!("Check the `{name}` parameter"))
            }
            InputError::Unreadable(cause) => Self::InvalidRequest(cause),
            InputError::TooLarge { .. } => Self::BodyTooLarge(error.to_string()),
        }
    }
}

#[derive(Serialize)]
struct Wire {
    #[serde(skip)]
    status: u16,
    error: &'static str,
    error_description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    enrollment_token: Option<String>,
}

impl Wire {
    fn new(status: u16, error: &'static str, description: &'static str) -> Self {
        Self {
            status,
            error,
            error_description: description.to_owned(),
            message: Some(description),
            hint: None,
            enrollment_token: None,
        }
    }

    fn message(self, message: &'static str) -> Self {
        Self { message: Some(message), ..self }
    }

    fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    fn dotkernel(error: &GrantError) -> Self {
        match error {
            GrantError::InvalidRequest(hint) => {
                Self::new(400, "invalid_request", MALFORMED).hint(hint)
            }
            GrantError::BodyTooLarge(hint) => {
                Self::new(413, "invalid_request", "The request is too large.").hint(hint)
            }
            GrantError::MissingGrantType | GrantError::UnsupportedGrantType => Self::new(
                400,
                "unsupported_grant_type",
                "The grant type is missing or not supported.",
            )
            .hint("Check the `grant_type` parameter"),
            GrantError::InvalidClient => {
                Self::new(401, "invalid_client", "Client authentication failed")
                    .message(INVALID_CREDENTIALS)
            }
            GrantError::UnauthorizedClient => {
                Self::new(400, "unauthorized_client", "The client is not allowed to do this.")
            }
            GrantError::MayNotIntrospect => Self::new(
                403,
                "unauthorized_client",
                "The client is not allowed to introspect tokens.",
            ),
            GrantError::InvalidScope(name) => {
                Self::new(400, "invalid_scope", "The scope is unknown, or wider than allowed.")
                    .message("Invalid scope")
                    .hint(format!("Check the `{}` scope", excerpt(name, 64)))
            }
            GrantError::InvalidCredentials => {
                Self::new(400, INVALID_CREDENTIALS, INVALID_CREDENTIALS)
            }
            GrantError::InactiveUser => {
                Self::new(401, "inactive_user", "User account must be activated first.")
                    .message(INVALID_CREDENTIALS)
            }
            GrantError::BadRefreshToken(refusal) => {
                Self::new(401, "invalid_request", "The refresh token is invalid.").hint(
                    match refusal {
                        RefreshRefusal::NotOurs => "Cannot decrypt the refresh token",
                        RefreshRefusal::OtherClient => "Token is not linked to client",
                        RefreshRefusal::Expired => "Token has expired",
                        RefreshRefusal::Revoked => "Token has been revoked",
                    },
                )
            }
            GrantError::InvalidTarget => Self::new(
                400,
                "invalid_target",
                "The resource is missing, unknown, or not the one that was granted.",
            ),
            GrantError::BadRegistration(code, hint) => {
                Self::new(400, code, "The client cannot be registered.").hint(hint)
            }
            GrantError::FactorRequired => {
                Self::new(403, "mfa_required", "A second factor is required.")
                    .hint("Send the `otp` parameter too")
            }
            GrantError::EnrolmentRequired(ticket) => Self {
                enrollment_token: Some(ticket.expose().to_owned()),
                ..Self::new(
                    403,
                    "mfa_enrollment_required",
                    "This account must add a second factor first.",
                )
            },
            GrantError::BadCode(hint) => {
                Self::new(400, "invalid_grant", "The code cannot be traded.").hint(*hint)
            }
            GrantError::Throttled { .. } => {
                Self::new(429, "too_many_requests", "Too many attempts. Try again later.")
            }
            GrantError::Unavailable(_) => Self::new(
                503,
                "temporarily_unavailable",
                "The service is temporarily unavailable. Try again.",
            ),
        }
    }

    /// The RFC has no hint, and allows only some of ASCII in a description.
    fn standard(error: &GrantError) -> Self {
        let wire = Self::dotkernel(error);
        let (status, code) = match error {
            GrantError::InvalidCredentials
            | GrantError::InactiveUser
            | GrantError::BadRefreshToken(_) => (400, "invalid_grant"),
            GrantError::MissingGrantType => (400, "invalid_request"),
            _ => (wire.status, wire.error),
        };
        let is_forbidden =
            |character| !matches!(character, ' '..='~') || "\"\\".contains(character);
        let hint = wire.hint.map(|hint| format!(" {}", hint.replace(is_forbidden, "?")));
        let error_description = wire.error_description + &hint.unwrap_or_default();
        Self {
            status,
            error: code,
            error_description,
            message: None,
            hint: None,
            enrollment_token: wire.enrollment_token,
        }
    }
}

impl Dialect {
    pub fn answer(self, cx: &Context<impl Platform>, error: &GrantError) -> Response {
        let wire = match self {
            Self::Dotkernel => Wire::dotkernel(error),
            Self::Standard => Wire::standard(error),
        };
        cx.log(LogLine::unserved(wire.status, cause(error)));
        let response = Response::json(wire.status, &wire);
        // Browsers meet this challenge with a password dialog, so Dotkernel's form spares them.
        let challenge = self == Self::Standard || cx.head.credentials("basic").is_some();
        match error {
            GrantError::Throttled { retry_after } => {
                response.with("retry-after", retry_after.to_string())
            }
            GrantError::Unavailable(_) => response.with("retry-after", "1"),
            GrantError::InvalidClient if challenge => {
                response.with("www-authenticate", r#"Basic realm="api""#)
            }
            _ => response,
        }
    }
}

/// For the log, without anything that the caller typed.
fn cause(error: &GrantError) -> String {
    match error {
        GrantError::Unavailable(fault) => fault.to_string(),
        GrantError::InvalidScope(_) => "invalid_scope".to_owned(),
        GrantError::InvalidCredentials => "invalid_credentials".to_owned(),
        GrantError::BadRefreshToken(refusal) => format!("bad refresh token: {refusal:?}"),
        _ => {
            let Wire { error, hint, .. } = Wire::dotkernel(error);
            hint.map_or_else(|| error.to_owned(), |hint| format!("{error}: {hint}"))
        }
    }
}
