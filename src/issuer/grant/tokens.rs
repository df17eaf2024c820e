//! The tokens that a grant hands out.

use edge_core::identity::{Kind, effective_roles, holds};
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Slot};
use edge_core::text::secret::Secret;
use edge_core::token::access::{self, AccessClaims};
use edge_core::token::methods::{MULTI_FACTOR, Methods};
use edge_core::token::revocation::LogPosition;

use super::scopes::GrantedAccess;
use crate::context::Context;
use crate::identity::account::Account;
use crate::identity::client::Client;
use crate::platform::Platform;
use crate::token::id_token::{IdClaims, OPENID, Profile, at_hash};
use crate::token::session::Session;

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
    pub(super) async fn with_id_token(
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

/// What one access token will say.
pub(super) struct Access<'a> {
    /// `None` for a client that acts for itself.
    pub account: Option<&'a Account>,
    pub client: &'a Client,
    pub granted: GrantedAccess<'a>,
    pub methods: Methods,
    pub session_id: String,
    pub log: LogPosition,
}

impl Access<'_> {
    pub(super) async fn sign(self, cx: &Context<impl Platform>) -> Result<Tokens, Fault> {
        let Self {
            account,
            client,
            granted: GrantedAccess { resource, scopes },
            methods,
            session_id,
            log,
        } = self;
        let (kind, uid, identity, roles) = match account {
            Some(account) => (account.kind.into(), &account.id, &account.identity, &account.roles),
            None => (Kind::Client, &client.uid, &client.id, &client.permissions.roles),
        };
        let claims = AccessClaims {
            ver: resource.map_or(access::FORMAT_VERSION, |_| access::RESOURCE_VERSION),
            iss: cx.issuer().to_owned(),
            sub: identity.clone(),
            aud: resource
                .map_or_else(|| client.id.clone(), |resource| resource.uri(cx.issuer_origin())),
            jti: cx.platform.new_id()?.to_string(),
            uid: uid.clone(),
            kind,
            roles: effective_roles(roles),
            scope: scopes.join(" "),
            scopes,
            client_id: client.id.clone(),
            sid: session_id,
            amr: methods,
            rev: log.position,
        };
        let lifetime = cx.config().lifetimes.access_token;
        log.covers(cx.platform.now() + lifetime)?;
        let timed = access::timed(&claims, log.taken_at, log.taken_at + lifetime);
        let access_token = access::sign(&cx.platform, &cx.config().keys.signing, timed).await?;
        Ok(Tokens { access_token, refresh_token: None, id_token: None, claims })
    }
}

pub(super) fn read_log_position(
    cx: &Context<impl Platform>,
    batch: &mut Batch,
    client: &Slot<Client>,
) -> Slot<LogPosition> {
    LogPosition::take(batch, client, cx.platform.now(), cx.config().lifetimes.access_token)
}
