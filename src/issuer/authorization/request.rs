//! What an app asks for at `/oauth/authorize` (RFC 6749 §4.1.1, OpenID Connect Core §3.1.2.1).

use edge_core::http::redirect::AUTHORIZE_PATH;
use edge_core::http::redirect::{MAX_RETURN_BYTES, MAX_STATE_BYTES, with_query};
use edge_core::text::encoding::from_base64url;
use edge_core::token::methods::MULTI_FACTOR;
use edge_gate::policy::resource::Resource;

use super::callback::{Callback, Denial};
use crate::context::Context;
use crate::fields::{Fields, InputError};
use crate::grant::scopes::{RequestedAccess, ScopeLimits};
use crate::identity::client::Client;
use crate::platform::Platform;
use crate::token::authorization_code::Terms;

const MAX_NONCE_BYTES: usize = 512;
/// A sign-in fulfils these, so the request goes on without them.
const MET_BY_SIGN_IN: [&str; 3] = ["prompt", "max_age", "login_hint"];
const OTHERS: [&str; 11] = [
    "resource",
    "id_token_hint",
    "response_type",
    "response_mode",
    "client_id",
    "redirect_uri",
    "scope",
    "state",
    "nonce",
    "code_challenge",
    "code_challenge_method",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prompt {
    Never,
    IfNeeded,
    Always,
}

pub struct AuthorizationRequest<'a> {
    pub terms: Terms,
    pub resource: Option<&'a Resource>,
    pub prompt: Prompt,
    pub insists_on_consent: bool,
    pub insists_on_factor: bool,
    pub max_age: Option<i64>,
    pub login_hint: Option<String>,
    pub id_token_hint: Option<String>,
    given: Vec<(&'static str, Option<String>)>,
}

impl<'a> AuthorizationRequest<'a> {
    pub fn read(
        cx: &'a Context<impl Platform>,
        fields: &Fields,
        client: &Client,
        callback: &Callback,
    ) -> Result<Self, Denial> {
        check_response(fields)?;
        let limited = |name, most| match fields.parameter(name)? {
            Some(text) if text.len() > most => {
                Err(InputError::field(name, &format!("is longer than {most} bytes")))
            }
            text => Ok(text),
        };
        limited("state", MAX_STATE_BYTES)?;
        let bad_target = || {
            Denial::new(
                "invalid_target",
                "The resource is missing or unknown, or there are several.",
            )
        };
        let asked = RequestedAccess {
            scope: fields.parameter("scope")?,
            resource: fields.parameter("resource").map_err(|_| bad_target())?,
        };
        let bounds = ScopeLimits::new(cx, client, &asked, None).map_err(|_| bad_target())?;
        let granted = bounds.with_openid().choose(asked.scope.as_deref());
        let granted = granted.map_err(|_| {
            Denial::new("invalid_scope", "The scope is unknown, or wider than allowed.")
        })?;
        let terms = Terms {
            client_id: client.id.clone(),
            redirect_uri: callback.uri.clone(),
            names_redirect_uri: callback.is_named,
            scopes: granted.scopes,
            challenge: challenge(fields, client)?,
            nonce: limited("nonce", MAX_NONCE_BYTES)?,
            resource: granted.resource.map(|resource| resource.path.clone()),
        };
        let given = OTHERS
            .into_iter()
            .chain(MET_BY_SIGN_IN)
            .map(|name| Ok((name, fields.parameter(name)?)));
        // An app that knows only a resource's URL would never think to ask.
        let is_guarded = |resource: &Resource| {
            let requirements = cx
                .config()
                .policy
                .requirements("POST", if resource.path.is_empty() { "/" } else { &resource.path });
            !requirements.admits_nobody() && requirements.needs_second_factor()
        };
        let prompts = fields.parameter("prompt")?.unwrap_or_default();
        let request = Self {
            terms,
            resource: granted.resource,
            prompt: prompt(&prompts)?,
            insists_on_consent: prompts.contains("consent"),
            insists_on_factor: asks_for_factor(fields) || granted.resource.is_some_and(is_guarded),
            max_age: fields.integer("max_age", 0..=i64::MAX, "must be a number of seconds")?,
            login_hint: fields.parameter("login_hint")?,
            id_token_hint: fields.parameter("id_token_hint")?,
            given: given.collect::<Result<_, InputError>>()?,
        };
        let fits = request.as_get().len() <= MAX_RETURN_BYTES;
        fits.then_some(request).ok_or_else(|| Denial::invalid("The request is longer than 8 KiB."))
    }

    fn all(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let given = self.given.iter().map(|(name, value)| (*name, value.as_deref()));
        given.chain([("acr_values", self.insists_on_factor.then_some(MULTI_FACTOR))])
    }

    pub fn as_get(&self) -> String {
        with_query(AUTHORIZE_PATH, &self.all().collect::<Vec<_>>())
    }

    /// The parameters that still stand once the person has signed in.
    pub fn remaining(&self) -> Vec<(&str, Option<&str>)> {
        let others = self.all().filter(|(name, _)| !MET_BY_SIGN_IN.contains(name));
        others.chain([("prompt", self.insists_on_consent.then_some("consent"))]).collect()
    }
}

fn check_response(fields: &Fields) -> Result<(), Denial> {
    // Ignored, these would leave the app believing that what they hold was applied (Core §6).
    for (name, code) in
        [("request", "request_not_supported"), ("request_uri", "request_uri_not_supported")]
    {
        if fields.parameter(name)?.is_some() {
            return Err(Denial::new(code, "Send the parameters themselves."));
        }
    }
    match fields.parameter("response_type")?.as_deref() {
        Some("code") => {}
        Some(_) => {
            return Err(Denial::new(
                "unsupported_response_type",
                "The response_type must be code.",
            ));
        }
        None => return Err(Denial::invalid("The response_type is missing.")),
    }
    match fields.parameter("response_mode")?.as_deref() {
        None | Some("query" | "fragment") => Ok(()),
        Some(_) => Err(Denial::invalid("The response_mode must be query or fragment.")),
    }
}

/// RFC 7636 §4.4.1. Without a method the challenge would be `plain`.
fn challenge(fields: &Fields, client: &Client) -> Result<Option<String>, Denial> {
    let is_digest = |text: &str| from_base64url(text).is_some_and(|bytes| bytes.len() == 32);
    match (
        fields.parameter("code_challenge")?,
        fields.parameter("code_challenge_method")?.as_deref(),
    ) {
        (None, None) if !client.permissions.public && !client.permissions.third_party => Ok(None),
        (None, _) => Err(Denial::invalid("The code_challenge is missing. Use PKCE with S256.")),
        (Some(challenge), Some("S256")) if is_digest(&challenge) => Ok(Some(challenge)),
        (Some(_), Some("S256")) => {
            Err(Denial::invalid("The code_challenge is not a SHA-256 hash in base64url."))
        }
        (Some(_), _) => Err(Denial::invalid("The code_challenge_method must be S256.")),
    }
}

fn prompt(text: &str) -> Result<Prompt, Denial> {
    let words: Vec<_> = text.split_whitespace().collect();
    if words == ["none"] {
        return Ok(Prompt::Never);
    }
    words.into_iter().try_fold(Prompt::IfNeeded, |prompt, word| match word {
        "login" | "select_account" => Ok(Prompt::Always),
        "consent" => Ok(prompt),
        _ => Err(Denial::invalid(
            "The prompt must be none, or some of login, consent and select_account.",
        )),
    })
}

/// Whether an authorization request asks for a second factor (RFC 9470 §4).
pub fn asks_for_factor(request: &Fields) -> bool {
    let values = request.parameter("acr_values").ok().flatten();
    values.is_some_and(|values| values.split(' ').any(|value| value == MULTI_FACTOR))
}
