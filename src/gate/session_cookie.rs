//! From a session cookie to a [`Caller`], and to a new cookie when that one has gone stale.

use std::rc::Rc;

use edge_core::http::fetch_metadata::is_from_here;
use edge_core::identity::AccountKind;
use edge_core::platform::{Fault, Platform, within};
use edge_core::text::secret::Secret;
use edge_core::token::cookie::{Cookie, RenewalState};
use edge_core::token::error::TokenError;
use edge_core::token::revocation_cache::LONGEST_WAIT_MS;
use edge_core::token::verifier::Caller;

use crate::context::Context;
use crate::cookies::Name;

/// The request's cookie for this kind of account, if we signed it and a browser would still hold it.
pub fn presented(cx: &Context<impl Platform>, kind: AccountKind) -> Option<Rc<Cookie>> {
    let cookie = held(cx, kind)?;
    let (issued_at, _) = cookie.token.lifetime();
    (cx.platform.now() < issued_at? + cx.config().lifetimes.refresh_token).then_some(cookie)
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

/// The issuer, which alone writes to D1.
pub trait Renewer {
    /// A new cookie for the browser session that the request's cookie names, or `None` if that has ended.
    async fn renew_cookie(&self, kind: AccountKind) -> Result<Option<Secret>, Fault>;
}

pub(crate) async fn admit(
    cx: &Context<impl Platform>,
    issuer: &impl Renewer,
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
            let renewed =
                Box::pin(within(&cx.platform, LONGEST_WAIT_MS, renew(cx, issuer, kind, &cookie)))
                    .await;
            renewed.unwrap_or_else(|| Err(Fault::Database("no answer in time".into()).into()))
        }
        outcome => outcome,
    }
}

async fn renew(
    cx: &Context<impl Platform>,
    issuer: &impl Renewer,
    kind: AccountKind,
    cookie: &Cookie,
) -> Result<CookieCaller, TokenError> {
    let _turn = cookie.renewal.take(&cx.platform, LONGEST_WAIT_MS).await;
    let has_ended = || matches!(*cookie.renewal_state.borrow(), RenewalState::Ended);
    // The request that had the turn before may have done the work.
    match judge(cx, cookie).await {
        Err(TokenError::Expired | TokenError::Revoked) if !has_ended() => {}
        outcome => return outcome,
    }
    let renewed = issuer.renew_cookie(kind).await?;
    if !has_ended() {
        cookie.renewal_state.replace(renewed.map_or(RenewalState::Ended, RenewalState::Renewed));
    }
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
pub(crate) fn renewal(cx: &Context<impl Platform>, kind: AccountKind) -> Option<String> {
    let RenewalState::Renewed(text) = presented(cx, kind)?.renewal_state.borrow().clone() else {
        return None;
    };
    let (renewed, now_ms) = (open(cx, text.expose())?, cx.platform.now_ms());
    let is_revoked = cx.isolate.verifier.revocations.recall(renewed.token.revocable(), now_ms);
    (is_revoked != Some(true)).then(|| set_cookie(cx, kind, &text))
}

pub fn set_cookie(cx: &Context<impl Platform>, kind: AccountKind, text: &Secret) -> String {
    Name::Session(kind).set(&cx.head, text.expose(), cx.config().lifetimes.refresh_token)
}
