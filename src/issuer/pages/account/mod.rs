//! The account page. Changing a credential needs a recent sign-in; ending sessions does not.

mod view;

use edge_core::http::message::Response;
use edge_core::http::redirect::{see_other, with_query};
use edge_core::identity::AccountKind;
use edge_core::platform::sql::fetch;
use edge_gate::session_cookie;
use serde_json::json;

use self::view::View;
use super::after_sign_in::AfterSignIn;
use super::by_mail::{address_in, new_password_in};
use super::error::PageError;
use super::factor_views::recovery_page;
use super::form_error::FormError;
use super::form_token;
use super::paths::{SIGN_IN_PATH, account_of};
use super::second_step::Given;
use crate::account_changes::change::Change;
use crate::account_changes::factors::{self, Removal};
use crate::account_changes::links::{self, LinkRequest};
use crate::account_changes::password;
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::fields::Fields;
use crate::grant::logout::end_session;
use crate::platform::Platform;
use crate::proof::evidence::Owner;
use crate::proof::throttle;
use crate::token::session;

pub async fn show(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (kind, browser) = signed_in(cx, fields).await?;
    let Some(browser) = browser else { return Ok(to_sign_in(kind)) };
    let view = View::new(cx, &browser, browser.evidence(cx).shows_owner());
    let response = match fields.parameter("add")?.as_deref() {
        Some("totp") if view.is_fresh => view.offer(None, None)?,
        _ => view.overview(fields.parameter("done")?.as_deref(), None, "").await?,
    };
    Ok(response.with_cookie(browser.set_cookie(cx)?))
}

pub async fn submit(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (kind, browser) = signed_in(cx, fields).await?;
    let is_current =
        form_token::is_valid(cx, fields, browser.as_ref().map(view::binding).as_deref())?;
    let Some(browser) = browser else { return Ok(to_sign_in(kind)) };
    let view = View::new(cx, &browser, browser.evidence(cx).shows_owner());
    let outcome =
        if is_current { act(cx, &browser, fields).await } else { Err(FormError::stale()) };
    Ok(match (outcome, fields.parameter("seed")?) {
        (Ok(response), _) => response,
        (Err(problem), Some(seed)) if is_current && view.is_fresh => {
            view.offer(Some(&seed), Some(&problem))?
        }
        (Err(problem), _) => {
            view.overview(None, Some(&problem), &fields.parameter("email")?.unwrap_or_default())
                .await?
        }
    })
}

/// The kind that is asked for, or else the one that this browser is signed in as.
async fn signed_in(
    cx: &Context<impl Platform>,
    fields: &Fields,
) -> Result<(AccountKind, Option<BrowserSession>), PageError> {
    let held = || {
        [AccountKind::User, AccountKind::Admin]
            .into_iter()
            .find(|kind| session_cookie::presented(cx, *kind).is_some())
    };
    let kind =
        fields.parsed("kind", AccountKind::parse)?.or_else(held).unwrap_or(AccountKind::User);
    let is_enough = |browser: &BrowserSession| {
        browser.evidence(cx).missing_factor(cx.config(), false).is_none()
    };
    Ok((kind, BrowserSession::resume(cx, kind).await?.filter(is_enough)))
}

fn to_sign_in(kind: AccountKind) -> Response {
    see_other(with_query(SIGN_IN_PATH, &[("return_to", Some(&account_of(kind)))]))
}

fn done(kind: AccountKind, what: &str) -> String {
    with_query(&account_of(kind), &[("done", Some(what))])
}

async fn act(
    cx: &Context<impl Platform>,
    browser: &BrowserSession,
    fields: &Fields,
) -> Result<Response, FormError> {
    let (account, mut evidence) = (&browser.account, browser.evidence(cx));
    let (subject, id) = (account.subject(), fields.parameter("id")?.unwrap_or_default());
    match &*fields.parameter("change")?.unwrap_or_default() {
        "end_session" => {
            let found = fetch(&cx.platform, |batch| session::by_id(batch, &id)).await?;
            if found.iter().any(|row| row.owner() == subject) {
                end_session(cx, &id, cx.event("session_ended").by(&subject).on(&subject)).await?;
            }
            Ok(see_other(done(account.kind, "session")))
        }
        "disconnect" if account.kind == AccountKind::User => {
            Change::by_owner(cx, &mut evidence).disconnect(&account.id, &id).await?;
            Ok(see_other(done(account.kind, "app")))
        }
        "end_all" => {
            let mut change = Change::by_owner(cx, &mut evidence);
            change.end_sessions(account.kind, &[&account.id]);
            change.commit("sessions_ended", Some(&subject), json!({})).await?;
            Ok(super::sign_out::signed_out_everywhere(cx, account.kind))
        }
        change => {
            let too_old = || {
                FormError::new(
                    403,
                    "proof too old",
                    "Nothing was changed. Confirm that it is you first.",
                )
            };
            change_credential(
                cx,
                browser,
                evidence.into_owner().ok_or_else(too_old)?,
                change,
                &id,
                fields,
            )
            .await
        }
    }
}

async fn change_credential(
    cx: &Context<impl Platform>,
    browser: &BrowserSession,
    owner: Owner,
    change: &str,
    id: &str,
    fields: &Fields,
) -> Result<Response, FormError> {
    let (account, kind) = (&browser.account, browser.account.kind);
    throttle::limit_network(cx, "credentials").await.map_err(|error| FormError::of(error, ""))?;
    match change {
        "password" => {
            let change = Change::by_owner(cx, &mut owner.into_evidence());
            password::set(cx, change, account, &new_password_in(fields)?, "password_changed")
                .await?;
            Ok(see_other(with_query(
                SIGN_IN_PATH,
                &[
                    ("return_to", Some(&done(kind, "password"))),
                    ("login_hint", Some(&account.identity)),
                ],
            )))
        }
        "address" if cx.config().features.mail => {
            let sent = links::ask(
                cx,
                LinkRequest::NewAddress(Box::new(owner)),
                &address_in(fields)?,
                None,
            )
            .await;
            sent.map(|()| see_other(done(kind, "address")))
                .map_err(|error| FormError::of(error, ""))
        }
        "add_factor" => {
            let (given, to) = (Given::read(fields)?, AfterSignIn::new(cx, &done(kind, "added")));
            given.enrol(cx, &to, owner, browser.log).await.map_err(|error| given.problem(error))
        }
        "remove_factor" => match factors::remove(cx, owner, &|factor| factor.id == id).await? {
            Removal::Done | Removal::NoSuchFactor => Ok(see_other(done(kind, "removed"))),
            Removal::LastRequired => Err(FormError::new(
                409,
                "last factor",
                "Your account must have a second factor. Add another before you remove this one.",
            )),
        },
        "recovery_codes" => Ok(recovery_page(
            cx,
            &factors::replace_recovery_codes(cx, owner).await?,
            &account_of(kind),
        )),
        _ => Err(FormError::input("That cannot be changed here.")),
    }
}
