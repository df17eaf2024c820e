//! From a session cookie to a [`Caller`], and to a new cookie when that one has gone stale.

use std::rc::Rc;

use super::cookies::Name;
use crate::context::Context;
use crate::http::fetch_metadata::is_from_here;
use crate::identity::account::{self, Account, AccountKind};
use crate::identity::catalog::API_SCOPE;
use crate::identity::effective_roles;
use crate::platform::sql::Batch;
use crate::platform::{Fault, Platform, within};
use crate::text::secret::Secret;
use crate::token::access::{self, AccessClaims};
use crate::token::cookie::{Cookie, RenewalState};
use crate::token::error::TokenError;
use crate::token::revocation::LogPosition;
use crate::token::revocation_cache::LONGEST_WAIT_MS;
use crate::token::session::{self, BROWSER, Session};
use crate::token::verifier::Caller;

/// The request's cookie for this kind of account, if we signed it and a browser would still hold it.
pub fn presented(cx: &Context<impl Platform>, kind: AccountKind) -> Option<Rc<Cookie>> {
    let cookie = held(cx, kind)?;
    let (issued_at, _) = cookie.token.lifetime();
    (cx.platform.now() < issued_at? + cx.config().refresh_token_ttl).then_some(cookie)
}

/// The same however old it is, for ending its session.
pub fn held(cx: &Context<impl Platform>, kind: AccountKind) -> Option<Rc<Cookie>> {
    let cookie = open(cx, Name::Session(kind).read(&cx.head)?)?;
    (cookie.token.claims().kind == kind.into()).then_some(cookie)
}

fn open(cx: &Context<impl Platform>, text: &str) -> Option<Rc<Cookie>> {
    cx.isolate.cookies.as_ref()?.open(cx.issuer(), text)
}

pub struct CookieCaller {
    pub caller: Caller,
    /// The browser is owed a new cookie.
    pub is_renewed: bool,
}

pub async fn admit(
    cx: &Context<impl Platform>,
    kind: AccountKind,
) -> Result<CookieCaller, TokenError> {
    // Any page can make a browser send its cookie.
    let is_safe = cx.head.is_read() && cx.head.header("upgrade").is_none();
    if !is_safe && is_from_here(&cx.head) != Some(true) {
        return Err(TokenError::Missing);
    }
    let cookie = presented(cx, kind).ok_or(TokenError::Missing)?;
    cx.concerns(&cookie.token.claims().uid);
    match judge(cx, &cookie).await {
        Err(TokenError::Expired | TokenError::Revoked) => {
            // Boxed, or every warm request would carry this future's state.
            let renewed = Box::pin(within(&cx.platform, LONGEST_WAIT_MS, renew(cx, &cookie))).await;
            renewed.unwrap_or_else(|| Err(Fault::Database("no answer in time".into()).into()))
        }
        outcome => outcome,
    }
}

async fn renew(cx: &Context<impl Platform>, cookie: &Cookie) -> Result<CookieCaller, TokenError> {
    let _turn = cookie.renewal.take(&cx.platform, LONGEST_WAIT_MS).await;
    // The request that had the turn before may have done the work.
    match judge(cx, cookie).await {
        Err(TokenError::Expired | TokenError::Revoked) => resume(cx, cookie).await?,
        outcome => return outcome,
    };
    judge(cx, cookie).await
}

/// By the newest cookie that this isolate has made from the presented one.
async fn judge(cx: &Context<impl Platform>, cookie: &Cookie) -> Result<CookieCaller, TokenError> {
    let renewal_state = cookie.renewal_state.borrow().clone();
    let (token, is_renewed) = match renewal_state {
        RenewalState::Unknown => (cookie.token.clone(), false),
        RenewalState::Renewed(text) => {
            (open(cx, text.expose()).ok_or(TokenError::Revoked)?.token.clone(), true)
        }
        RenewalState::Ended => return Err(TokenError::Revoked),
    };
    Ok(CookieCaller { caller: cx.isolate.verifier.admit(&cx.platform, token).await?, is_renewed })
}

/// The `Set-Cookie` value that [`admit`] said was owed. A slow answer must not put the cookie of a
/// session that has ended meanwhile over that of the next.
pub fn renewal(cx: &Context<impl Platform>, kind: AccountKind) -> Option<String> {
    let RenewalState::Renewed(text) = presented(cx, kind)?.renewal_state.borrow().clone() else {
        return None;
    };
    let (renewed, now_ms) = (open(cx, text.expose())?, cx.platform.now_ms());
    let is_revoked = cx.isolate.verifier.revocations.recall(renewed.token.revocable(), now_ms);
    (is_revoked != Some(true)).then(|| set_cookie(cx, kind, &text))
}

pub fn set_cookie(cx: &Context<impl Platform>, kind: AccountKind, text: &Secret) -> String {
    Name::Session(kind).set(&cx.head, text.expose(), cx.config().refresh_token_ttl)
}

/// A browser session that D1 has just shown to be alive.
pub struct Visit {
    pub session: Session,
    pub account: Account,
    pub log: LogPosition,
    pub cookie: Secret,
}

/// Asks D1, prolongs the session, and records the outcome as the cookie's renewal state.
pub async fn resume(cx: &Context<impl Platform>, cookie: &Cookie) -> Result<Option<Visit>, Fault> {
    if matches!(*cookie.renewal_state.borrow(), RenewalState::Ended) {
        return Ok(None);
    }
    let (id, now_ms) = (&cookie.token.claims().sid, cx.platform.now_ms());
    let mut batch = Batch::default();
    batch.run(session::prolong(id, now_ms, cx.config().refresh_token_ttl));
    let (session, account) = (session::by_id(&mut batch, id), account::of_session(&mut batch, id));
    let log = LogPosition::take(&mut batch, &account, now_ms / 1000, cx.config().access_token_ttl);
    let results = batch.commit(&cx.platform).await?;

    let session = results.first(&session)?.filter(|row| row.rotation.expires_at > now_ms / 1000);
    let Some((session, account)) = session.zip(results.first(&account)?.filter(Account::is_active))
    else {
        cookie.renewal_state.replace(RenewalState::Ended);
        return Ok(None);
    };
    let log = results.one(&log)?;
    let renewed = seal(cx, &account, &session, log)?;
    let mut renewal_state = cookie.renewal_state.borrow_mut();
    if !matches!(*renewal_state, RenewalState::Ended) {
        *renewal_state = RenewalState::Renewed(renewed.clone());
    }
    Ok(Some(Visit { session, account, log, cookie: renewed }))
}

/// Claims go stale well within the session's lifetime, so that use of the site prolongs it.
fn claims_lifetime(cx: &Context<impl Platform>) -> i64 {
    cx.config().access_token_ttl.min(cx.config().refresh_token_ttl / 2).max(1)
}

pub fn seal(
    cx: &Context<impl Platform>,
    account: &Account,
    session: &Session,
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
        sid: session.id.clone(),
        amr: session.methods.clone(),
        rev: log.position,
    };
    let lifetime = claims_lifetime(cx);
    log.covers(cx.platform.now() + lifetime)?;
    let cookies =
        cx.isolate.cookies.as_ref().ok_or(Fault::Runtime("BROWSER_SIGN_IN is off".into()))?;
    cookies.seal(access::timed(claims, log.taken_at, log.taken_at + lifetime))
}
