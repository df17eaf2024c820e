//! A browser's login session. It has a cookie where an app's session has tokens.

use edge_core::identity::{API_SCOPE, AccountKind, effective_roles};
use edge_core::platform::Fault;
use edge_core::platform::sql::Batch;
use edge_core::text::secret::Secret;
use edge_core::token::access::{self, AccessClaims};
use edge_core::token::cookie::{BROWSER, RenewalState};
use edge_core::token::revocation::LogPosition;
use edge_gate::session_cookie;

use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::platform::Platform;
use crate::proof::evidence::Evidence;
use crate::token::session::{self, Session};

/// One that was alive, with an active account, when the revocation log was at `log`.
pub struct BrowserSession {
    row: Session,
    pub account: Account,
    pub log: LogPosition,
}

impl BrowserSession {
    /// `None` for the row of an app, or an account that may not sign in.
    pub fn new(row: Session, account: Account, log: LogPosition) -> Option<Self> {
        (row.client_id == BROWSER && account.is_active()).then_some(Self { row, account, log })
    }

    /// The one that the request's cookie names, if D1 shows it to be alive. This prolongs it.
    pub async fn resume(
        cx: &Context<impl Platform>,
        kind: AccountKind,
    ) -> Result<Option<Self>, Fault> {
        let Some(cookie) = session_cookie::presented(cx, kind) else { return Ok(None) };
        // An ended session is remembered, so that its cookie cannot keep D1 busy.
        if matches!(*cookie.renewal_state.borrow(), RenewalState::Ended) {
            return Ok(None);
        }
        let session = Self::prolong(cx, &cookie.token.claims().sid).await?;
        if session.is_none() {
            cookie.renewal_state.replace(RenewalState::Ended);
        }
        Ok(session)
    }

    async fn prolong(cx: &Context<impl Platform>, id: &str) -> Result<Option<Self>, Fault> {
        let (now_ms, lifetimes) = (cx.platform.now_ms(), &cx.config().lifetimes);
        let mut batch = Batch::default();
        batch.run(session::prolong(id, now_ms, lifetimes.refresh_token));
        let (row, account) = (session::by_id(&mut batch, id), account::of_session(&mut batch, id));
        let log = LogPosition::take(&mut batch, &account, now_ms / 1000, lifetimes.access_token);
        let results = batch.commit(&cx.platform).await?;

        let row = results.first(&row)?.filter(|row| row.rotation.expires_at > now_ms / 1000);
        let Some((row, account)) = row.zip(results.first(&account)?) else { return Ok(None) };
        Ok(Self::new(row, account, results.one(&log)?))
    }

    pub fn id(&self) -> &str {
        &self.row.id
    }

    pub fn signed_in_at(&self) -> i64 {
        self.row.created_at
    }

    /// The key for the apps that sign in through it. It stays the same when the browser signs in again.
    pub fn browser_key(&self) -> &str {
        self.row.browser_key.as_deref().unwrap_or(&self.row.id)
    }

    pub fn evidence(&self, cx: &Context<impl Platform>) -> Evidence {
        Evidence::of_session(self.account.clone(), &self.row, self.log.position, cx.platform.now())
    }

    /// The value of a session cookie with the account's current claims.
    pub fn cookie(&self, cx: &Context<impl Platform>) -> Result<Secret, Fault> {
        seal_cookie(cx, &self.account, &self.row, self.log)
    }

    /// The same as a `Set-Cookie` value.
    pub fn set_cookie(&self, cx: &Context<impl Platform>) -> Result<String, Fault> {
        Ok(session_cookie::set_cookie(cx, self.account.kind, &self.cookie(cx)?))
    }
}

pub fn seal_cookie(
    cx: &Context<impl Platform>,
    account: &Account,
    row: &Session,
    log: LogPosition,
) -> Result<Secret, Fault> {
    let claims = AccessClaims {
        ver: access::FORMAT_VERSION,
        iss: cx.issuer().to_owned(),
        sub: account.identity.clone(),
        aud: BROWSER.to_owned(),
        jti: String::new(),
        uid: account.id.clone(),
        kind: account.kind.into(),
        roles: effective_roles(&account.roles),
        scopes: vec![API_SCOPE.to_owned()],
        scope: API_SCOPE.to_owned(),
        client_id: BROWSER.to_owned(),
        sid: row.id.clone(),
        amr: row.methods.clone(),
        rev: log.position,
    };
    // Claims go stale well within the session's lifetime, so that use of the site prolongs it.
    let lifetimes = &cx.config().lifetimes;
    let lifetime = lifetimes.access_token.min(lifetimes.refresh_token / 2).max(1);
    log.covers(cx.platform.now() + lifetime)?;
    let cookies =
        cx.isolate.cookies.as_ref().ok_or(Fault::Runtime("BROWSER_SIGN_IN is off".into()))?;
    cookies.seal(access::timed(claims, log.taken_at, log.taken_at + lifetime))
}
