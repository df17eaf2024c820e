//! Refusals of a Bearer token: Dotkernel's body and RFC 6750's challenge.

use edge_core::http::message::Response;
use edge_core::http::redirect::{SIGN_IN_PATH, local_target, see_other, with_query};
use edge_core::platform::Platform;
use edge_core::platform::log::LogLine;
use edge_core::token::error::TokenError;

use crate::context::Context;

const ONE_FACTOR: &str = "insufficient_user_authentication";
const NOT_ALLOWED: &str = "You are not allowed to access this resource.";

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Refusal {
    Token(TokenError),
    /// A page load without a session, where a cookie would count.
    SignInFirst,
    /// The reason is for the log.
    Forbidden(&'static str),
}

impl Refusal {
    /// `unauthenticated` is the status for a missing or bad token. `directions` end the challenge.
    pub fn answer(
        &self,
        cx: &Context<impl Platform>,
        unauthenticated: u16,
        directions: &str,
    ) -> Response {
        let bad_token = |text| (unauthenticated, text, Some("invalid_token"));
        let ((status, text, code), cause) = match self {
            Self::Token(TokenError::Unavailable(fault)) => return cx.unavailable(fault),
            Self::SignInFirst => return to_sign_in(cx),
            Self::Token(TokenError::Missing) => {
                ((unauthenticated, NOT_ALLOWED, None), "no token".to_owned())
            }
            Self::Token(TokenError::Expired) => {
                (bad_token("Token has expired"), "expired token".to_owned())
            }
            Self::Token(TokenError::Revoked) => {
                (bad_token("Token has been revoked"), "revoked token".to_owned())
            }
            Self::Token(TokenError::Invalid(why)) => {
                (bad_token("Invalid token"), format!("invalid token: {why}"))
            }
            // RFC 9470 §3. Dotkernel has no such refusal, so it is 401 in any form.
            Self::Token(TokenError::OneFactor) => (
                (401, "A second factor is required", Some(ONE_FACTOR)),
                "second factor lacking".to_owned(),
            ),
            Self::Forbidden(why) => {
                ((403, NOT_ALLOWED, Some("insufficient_scope")), (*why).to_owned())
            }
        };
        cx.log(LogLine::unserved(status, cause));
        // A request without a token gets no error code (RFC 6750 §3.1).
        let error = code.map(|code| format!(r#", error="{code}", error_description="{text}""#));
        let wanted = if code == Some(ONE_FACTOR) { r#", acr_values="mfa""# } else { "" };
        let challenge =
            format!(r#"Bearer realm="api"{}{wanted}{directions}"#, error.unwrap_or_default());
        Response::error(status, text).with("www-authenticate", challenge)
    }
}

fn to_sign_in(cx: &Context<impl Platform>) -> Response {
    cx.log(LogLine::unserved(303, "no session"));
    let return_to = local_target(&cx.head.target, "").or_else(|| local_target(cx.head.path(), ""));
    see_other(with_query(SIGN_IN_PATH, &[("return_to", return_to.as_deref())]))
}
