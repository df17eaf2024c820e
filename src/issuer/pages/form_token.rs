//! Proof that a form is one that we gave to this browser. It needs no storage and does not expire.

use edge_core::http::fetch_metadata::is_from_here;
use edge_core::http::message::Response;
use edge_core::platform::Fault;
use edge_core::text::encoding::{base64url, equal_in_constant_time};
use edge_gate::cookies::Name;
use maud::Markup;

use super::error::PageError;
use super::layout::hidden;
use crate::context::Context;
use crate::fields::Fields;
use crate::platform::Platform;

pub const FIELD: &str = "form_token";
const COOKIE_LIFETIME: i64 = 30 * 86_400;
const NONCE_LENGTH: usize = 43;

/// `binding` is something that only this browser's HttpOnly cookies hold.
pub fn bound_to(cx: &Context<impl Platform>, binding: &str) -> String {
    base64url(&cx.config().token_secret.derive("form 1", binding.as_bytes()))
}

/// `false` for a form that has gone stale, which its owner may simply send again.
pub fn is_valid(
    cx: &Context<impl Platform>,
    fields: &Fields,
    binding: Option<&str>,
) -> Result<bool, PageError> {
    if is_from_here(&cx.head) == Some(false) {
        return Err(PageError::Foreign);
    }
    let sent = fields.parameter(FIELD)?;
    Ok(sent
        .zip(binding)
        .is_some_and(|(sent, binding)| equal_in_constant_time(&sent, &bound_to(cx, binding))))
}

/// The binding for a browser that has not signed in. All its tabs share it.
pub struct Nonce(pub String);

impl Nonce {
    pub fn presented(cx: &Context<impl Platform>) -> Option<&str> {
        let is_base64url = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        Name::Form
            .read(&cx.head)
            .filter(|nonce| nonce.len() == NONCE_LENGTH && nonce.bytes().all(is_base64url))
    }

    pub fn kept_or_new(cx: &Context<impl Platform>) -> Result<Self, Fault> {
        Ok(Self(match Self::presented(cx) {
            Some(nonce) => nonce.to_owned(),
            None => base64url(&cx.platform.random::<32>()?),
        }))
    }

    /// Outdates the forms that were shown before that session ended. Tabs that find this out together
    /// all get the same.
    pub fn after(&self, cx: &Context<impl Platform>, session_id: &str) -> Self {
        let text = [&self.0, " ", session_id].concat();
        Self(base64url(&cx.config().token_secret.derive("next form nonce", text.as_bytes())))
    }

    /// The hidden fields of a form that leads to `return_to`.
    pub fn fields(&self, cx: &Context<impl Platform>, return_to: Option<&str>) -> Markup {
        hidden(&[(FIELD, Some(&bound_to(cx, &self.0))), ("return_to", return_to)])
    }

    pub fn set_on(&self, cx: &Context<impl Platform>, response: Response) -> Response {
        response.with_cookie(Name::Form.set(&cx.head, &self.0, COOKIE_LIFETIME))
    }
}
