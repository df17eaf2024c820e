//! The grants (RFC 6749 §4.1, §4.3, §4.4 and §6), a browser's sign-in, and the end of a login session.
//!
//! Each grant reads all that it needs in one batch and then judges it in the contract's order:
//! client, remaining fields, credentials.

pub mod browser;
pub mod client_auth;
pub mod code;
pub mod logout;
pub mod machine;
pub mod refresh;
pub mod sign_in;
mod start;

use crate::context::Context;
use crate::identity::account::Account;
use crate::identity::client::Client;
use crate::identity::{Kind, effective_roles, holds};
use crate::platform::sql::{Batch, Rule, Slot};
use crate::platform::{Fault, Platform};
use crate::proof::ProofError;
use crate::text::secret::Secret;
use crate::token::access::{self, AccessClaims};
use crate::token::id_token::{IdClaims, OPENID, Profile, at_hash};
use crate::token::methods::{MULTI_FACTOR, Methods};
use crate::token::revocation::Stamp;
use crate::token::session::Session;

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
        Self::Unavailable(fault)
    }
}

impl From<ProofError> for GrantError {
    fn from(error: ProofError) -> Self {
        match error {
            ProofError::InvalidCredentials => Self::InvalidCredentials,
            ProofError::InactiveUser => Self::InactiveUser,
            ProofError::Throttled { retry_after } => Self::Throttled { retry_after },
            ProofError::Unavailable(fault) => Self::Unavailable(fault),
        }
    }
}

impl From<RefreshRefusal> for GrantError {
    fn from(refusal: RefreshRefusal) -> Self {
        Self::BadRefreshToken(refusal)
    }
}

#[derive(Debug)]
pub struct Tokens {
    pub access_token: Secret,
    pub refresh_token: Option<Secret>,
    pub id_token: Option<Secret>,
    pub claims: AccessClaims,
}

/// An app reads it once, when it arrives.
const ID_TOKEN_LIFETIME: i64 = 3600;

impl Tokens {
    /// Adds one if the session came from the code flow and the scope has `openid`.
    async fn with_id_token(
        self,
        cx: &Context<impl Platform>,
        account: &Account,
        session: &Session,
        nonce: Option<&str>,
    ) -> Result<Self, Fault> {
        let browser = session.browser_session_id.as_deref().zip(session.authenticated_at);
        let Some((sid, auth_time)) = browser.filter(|_| holds(&self.claims.scopes, OPENID)) else {
            return Ok(self);
        };
        let now = cx.platform.now();
        let claims = IdClaims {
            iss: cx.issuer(),
            aud: &session.client_id,
            iat: now,
            exp: now + ID_TOKEN_LIFETIME,
            auth_time,
            sid,
            nonce,
            amr: &session.methods,
            acr: session.methods.has_second_factor().then_some(MULTI_FACTOR),
            at_hash: at_hash(&self.access_token),
            profile: Profile::new(account, &self.claims.scopes),
        };
        let id_token = claims.sign(&cx.platform, &cx.config().keys.signing).await?;
        Ok(Self { id_token: Some(id_token), ..self })
    }
}

/// The scopes asked for, which must all be `allowed`, or else `default`.
pub fn choose_scopes(
    requested: Option<&str>,
    allowed: &[String],
    default: &[String],
) -> Result<Vec<String>, GrantError> {
    let mut scopes = Vec::new();
    for name in requested.unwrap_or("").split(' ').filter(|name| !name.is_empty()) {
        if !holds(allowed, name) {
            return Err(GrantError::InvalidScope(name.to_owned()));
        }
        if !holds(&scopes, name) {
            scopes.push(name.to_owned());
        }
    }
    Ok(if scopes.is_empty() { default.to_vec() } else { scopes })
}

/// What one access token will say.
struct Access<'a> {
    /// `None` for a client that acts for itself.
    account: Option<&'a Account>,
    client: &'a Client,
    scopes: Vec<String>,
    methods: Methods,
    session_id: String,
    stamp: Stamp,
}

impl Access<'_> {
    async fn sign(self, cx: &Context<impl Platform>) -> Result<Tokens, Fault> {
        let Self { account, client, scopes, methods, session_id, stamp } = self;
        let (kind, uid, identity, roles) = match account {
            Some(account) => (account.kind.into(), &account.id, &account.identity, &account.roles),
            None => (Kind::Client, &client.uid, &client.id, &client.powers.roles),
        };
        let claims = AccessClaims {
            ver: access::FORMAT_VERSION,
            iss: cx.issuer().to_owned(),
            sub: identity.clone(),
            aud: client.id.clone(),
            jti: cx.platform.new_id()?.to_string(),
            uid: uid.clone(),
            kind,
            roles: effective_roles(roles),
            scope: scopes.join(" "),
            scopes,
            client_id: client.id.clone(),
            sid: session_id,
            amr: methods,
            rev: stamp.position,
        };
        let lifetime = cx.config().access_token_ttl;
        stamp.covers(cx.platform.now() + lifetime)?;
        let timed = access::timed(&claims, stamp.taken_at, stamp.taken_at + lifetime);
        let access_token = access::sign(&cx.platform, &cx.config().keys.signing, timed).await?;
        Ok(Tokens { access_token, refresh_token: None, id_token: None, claims })
    }
}

/// If what `attempt` read changed before it could write, judges again by what holds now.
pub async fn again_if_overtaken<T>(
    attempt: impl AsyncFn() -> Result<T, GrantError>,
) -> Result<T, GrantError> {
    let mut is_first = true;
    loop {
        match attempt().await {
            Err(GrantError::Unavailable(fault)) if is_first && fault.broke(Rule::RowUnchanged) => {
                is_first = false
            }
            outcome => return outcome,
        }
    }
}

fn take_stamp(
    cx: &Context<impl Platform>,
    batch: &mut Batch,
    client: &Slot<Client>,
) -> Slot<Stamp> {
    Stamp::take(batch, client, cx.platform.now(), cx.config().access_token_ttl)
}
