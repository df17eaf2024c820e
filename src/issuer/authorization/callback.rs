//! The way back to an app, with a code or an error (RFC 6749 §4.1.2).

use edge_core::http::redirect::{MAX_STATE_BYTES, form, is_registered, with_query};

use super::error::AuthorizationError;
use crate::fields::{Fields, InputError};
use crate::identity::client::Client;

/// An error for the app: its code and description (RFC 6749 §4.1.2.1).
pub struct Denial(pub &'static str, pub String);

impl Denial {
    pub fn new(code: &'static str, description: &str) -> Self {
        Self(code, description.to_owned())
    }

    pub fn invalid(description: &str) -> Self {
        Self::new("invalid_request", description)
    }
}

impl From<InputError> for Denial {
    fn from(error: InputError) -> Self {
        Self::invalid(&error.to_string())
    }
}

/// An address that the client has registered. Only one of these can redirect to an app.
pub struct Callback {
    pub uri: String,
    pub is_named: bool,
    state: Option<String>,
    in_fragment: bool,
}

impl Callback {
    pub fn read(fields: &Fields, client: &Client) -> Result<Self, AuthorizationError> {
        let registered = &client.metadata.redirect_uris;
        let (uri, is_named) = match (fields.parameter("redirect_uri")?, &registered[..]) {
            (Some(uri), _) if is_registered(registered, &uri) => (uri, true),
            (Some(_), _) => {
                return Err(AuthorizationError::BadRequest(
                    "The redirect_uri is not registered for this client.",
                ));
            }
            (None, [only]) => (only.clone(), false),
            (None, _) => {
                return Err(AuthorizationError::BadRequest("The redirect_uri is missing."));
            }
        };
        let given = |name| fields.parameter(name).ok().flatten();
        let state = given("state").filter(|state| state.len() <= MAX_STATE_BYTES);
        Ok(Self {
            uri,
            is_named,
            state,
            in_fragment: given("response_mode").as_deref() == Some("fragment"),
        })
    }

    /// `iss` tells an app with several servers which one answered (RFC 9207).
    pub fn location(&self, issuer: &str, parameters: &[(&str, Option<&str>)]) -> String {
        let all = [parameters, &[("state", self.state.as_deref()), ("iss", Some(issuer))]].concat();
        if self.in_fragment {
            format!("{}#{}", self.uri, form(&all))
        } else {
            with_query(&self.uri, &all)
        }
    }

    pub fn denying(&self, issuer: &str, Denial(code, description): &Denial) -> String {
        self.location(issuer, &[("error", Some(code)), ("error_description", Some(description))])
    }
}
