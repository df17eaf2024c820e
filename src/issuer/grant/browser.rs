//! Signing a browser in. Its session has a cookie where an app's has tokens.

use std::mem::take;

use edge_core::http::message::Response;
use edge_core::identity::{API_SCOPE, AccountKind};
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::token::cookie::BROWSER;
use edge_core::token::revocation::LogPosition;
use edge_gate::cookies::Name;
use edge_gate::session_cookie;
use serde::{Deserialize, Serialize};

use super::logout::Ending;
use super::start::{keep_within_limit, record};
use crate::browser_session::{BrowserSession, seal_cookie};
use crate::context::Context;
use crate::platform::Platform;
use crate::proof::evidence::Complete;
use crate::proof::undo;
use crate::token::refresh::Rotation;
use crate::token::sealed::Seal;
use crate::token::session::{self, Session};
use crate::token::session_end;

const APPS: Seal = Seal("eab1_");
/// The longest that browsers keep a cookie.
const APPS_COOKIE_LIFETIME: i64 = 400 * 86_400;

/// What the answer to a sign-in tells the browser.
pub struct SignedIn {
    cookies: Vec<String>,
    replaces_another_account: bool,
}

impl SignedIn {
    pub fn set_on(self, response: Response) -> Response {
        let response = self.cookies.into_iter().fold(response, Response::with_cookie);
        if self.replaces_another_account { clear_cache(response) } else { response }
    }
}

/// The browser would show the next person what it has kept. Chromium's back button can even restore a
/// `no-store` page.
pub fn clear_cache(response: Response) -> Response {
    response.with("clear-site-data", r#""cache""#)
}

/// `log` is from when the account was read.
pub async fn start(
    cx: &Context<impl Platform>,
    proof: Complete,
    log: LogPosition,
) -> Result<SignedIn, Fault> {
    let (platform, mut evidence) = (&cx.platform, proof.into_evidence());
    let mut batch = take(&mut evidence.batch);
    let account = evidence.account();
    let rotation =
        Rotation::new(0, platform.now_ms(), cx.config().lifetimes.refresh_token, platform)?;
    let apps = named_by_apps_cookie(cx, account.kind);
    let row = Session {
        browser_key: apps.filter(|apps| apps.account_id == account.id).map(|apps| apps.session_id),
        scopes: vec![API_SCOPE.to_owned()],
        ..Session::new(platform.new_id()?, account, evidence.methods(), BROWSER, rotation, &cx.head)
    };
    let log = log.confirm(&mut batch, &row.subjects(), row.created_at);
    let cookie = seal_cookie(cx, account, &row, log)?;
    let held = record(cx, &mut batch, &row, &evidence, log);

    // The cookie that this browser had must not outlive its place, or gain by the new proof. The apps
    // of the same person carry over; those of someone else are signed out.
    let earlier = named_sessions(cx, account.kind);
    let mut endings = Vec::new();
    for NamedSession { session_id, account_id } in &earlier {
        endings.push(if *account_id == account.id {
            batch.run(session::hand_over(session_id, &row.id));
            undo::add(cx, session::hand_over(&row.id, session_id));
            Ending(session_end::alone(&mut batch, session_id, platform.now_ms()))
        } else {
            Ending::add(cx, &mut batch, session_id)
        });
    }

    let results = undo::commit(cx, &batch).await?;
    endings.into_iter().try_for_each(|ending| ending.take_effect(cx, &results))?;
    keep_within_limit(cx, &row, &results, &held).await;
    cx.log(LogLine {
        client_id: Some(BROWSER),
        session_id: Some(&row.id),
        ..LogLine::info("token_issued")
    });
    let mut cookies = vec![session_cookie::set_cookie(cx, account.kind, &cookie)];
    let replaces_another_account = earlier.iter().any(|named| named.account_id != account.id);
    if replaces_another_account {
        // That is a sign-out for the other person, after which no form of theirs may work.
        cookies.extend([Name::Apps(account.kind), Name::Form].map(|name| name.clear(&cx.head)));
    }
    Ok(SignedIn { cookies, replaces_another_account })
}

/// A browser session that one of the request's cookies names. It may have expired or ended.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub struct NamedSession {
    pub session_id: String,
    pub account_id: String,
}

pub fn named_sessions(cx: &Context<impl Platform>, kind: AccountKind) -> Vec<NamedSession> {
    let by_session_cookie = session_cookie::held(cx, kind).map(|cookie| {
        let claims = cookie.token.claims();
        NamedSession { session_id: claims.sid.clone(), account_id: claims.uid.clone() }
    });
    let mut named: Vec<_> =
        by_session_cookie.into_iter().chain(named_by_apps_cookie(cx, kind)).collect();
    named.dedup();
    named
}

fn named_by_apps_cookie(cx: &Context<impl Platform>, kind: AccountKind) -> Option<NamedSession> {
    let text = Name::Apps(kind).read(&cx.head)?;
    APPS.open(&cx.config().token_secret, kind.as_str(), text, cx.platform.now())
        .map(|(_, named)| named)
}

/// A `Set-Cookie` value. An app that keeps refreshing outlasts the session cookie, and signing out must
/// still find it. This cookie signs nobody in.
pub fn apps_cookie(cx: &Context<impl Platform>, browser: &BrowserSession) -> String {
    let named = NamedSession {
        session_id: browser.browser_key().to_owned(),
        account_id: browser.account.id.clone(),
    };
    let (kind, expires_at) = (browser.account.kind, cx.platform.now() + APPS_COOKIE_LIFETIME);
    let text = APPS.close(&cx.config().token_secret, kind.as_str(), &named, expires_at);
    Name::Apps(kind).set(&cx.head, &text, APPS_COOKIE_LIFETIME)
}
