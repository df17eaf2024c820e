//! The sign-in page and its first step: a password, or a passkey alone.

use edge_core::http::message::Response;
use edge_core::identity::{AccountKind, is_too_long};
use edge_core::platform::Fault;
use edge_core::platform::sql::Batch;
use edge_core::text::encoding::excerpt;
use edge_core::text::secret::Secret;
use edge_core::token::cookie::BROWSER;
use edge_gate::cookies::Name;
use edge_gate::session_cookie;
use maud::html;

use super::after_sign_in::AfterSignIn;
use super::error::PageError;
use super::factor_views::passkey_button;
use super::form_error::{FormError, WRONG_PASSKEY, described, form_page, invalid};
use super::form_token::{self, Nonce};
use super::paths::{RESET_PATH, SIGN_IN_PATH, SIGN_UP_PATH};
use super::second_step::{self, advance};
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::fields::Fields;
use crate::grant::browser::clear_cache;
use crate::grant::{GrantError, retry_after_race};
use crate::identity::{account, password};
use crate::platform::Platform;
use crate::proof::evidence::MissingFactor;
use crate::proof::password::{Claim, by_password};
use crate::proof::{passkey, throttle, ticket};

const KEPT_USERNAME_CHARACTERS: usize = 400;
const NOT_ALONE: &str = "That passkey did not work. If your password has been reset, sign in with the new \
                         password first, and use the passkey as the second step.";
const NO_MATCH: &str = "That name and password do not match. Check both, and try again.";

pub async fn show(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (mut to, nonce) = (AfterSignIn::read(cx, fields)?, Nonce::kept_or_new(cx)?);
    to.look_up_app(cx).await?;
    let mut username = fields.parameter("login_hint")?.unwrap_or_default();
    match earlier_session(cx, to.kind()).await? {
        Earlier::Ended(id) => {
            return Ok(start_over(cx, &to, &nonce.after(cx, &id), &username, None)?);
        }
        // Another tab has signed in, the back button led here, or a rule wants more proof.
        Earlier::Alive(browser) if fields.parameter("prompt")?.as_deref() != Some("login") => {
            let evidence = browser.evidence(cx);
            match evidence.missing_factor(cx.config(), to.needs_second_factor()) {
                None => {
                    return Ok(to.go_on().with_cookie(browser.set_cookie(cx)?));
                }
                Some(MissingFactor::Enrolment) if !evidence.shows_owner() => {
                    username = evidence.account().identity.clone()
                }
                Some(_) => return Ok(advance(cx, &to, &nonce, evidence, browser.log).await?),
            }
        }
        Earlier::Alive(_) | Earlier::None => {}
    }
    Ok(render(cx, &to, &nonce, &username, None)?)
}

pub async fn submit(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let is_current = form_token::is_valid(cx, fields, Nonce::presented(cx))?;
    let (mut to, nonce) = (AfterSignIn::read(cx, fields)?, Nonce::kept_or_new(cx)?);
    let username = fields.parameter("username")?.unwrap_or_default();
    let outcome = async {
        to.look_up_app(cx).await?;
        match earlier_session(cx, to.kind()).await? {
            Earlier::Ended(id) => Ok(start_over(
                cx,
                &to,
                &nonce.after(cx, &id),
                &username,
                Some(&FormError::stale()),
            )?),
            _ if is_current => take_step(cx, &to, &nonce, &username, fields).await,
            _ => Err(FormError::stale()),
        }
    };
    Ok(outcome.await.or_else(|problem| render(cx, &to, &nonce, &username, Some(&problem)))?)
}

/// What became of the session that the browser has a cookie for.
enum Earlier {
    None,
    Alive(Box<BrowserSession>),
    /// It has expired, or was ended from elsewhere.
    Ended(String),
}

async fn earlier_session(cx: &Context<impl Platform>, kind: AccountKind) -> Result<Earlier, Fault> {
    let Some(held) = session_cookie::held(cx, kind) else { return Ok(Earlier::None) };
    let browser = BrowserSession::resume(cx, kind).await?;
    Ok(browser.map_or_else(
        || Earlier::Ended(held.token.claims().sid.clone()),
        |browser| Earlier::Alive(Box::new(browser)),
    ))
}

/// Finishes in this browser a sign-out that happened without it. `nonce` is a new one, so that no form
/// from before can be sent again, with the password that it held.
fn start_over(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    username: &str,
    problem: Option<&FormError>,
) -> Result<Response, Fault> {
    let page = render(cx, to, nonce, username, problem)?;
    Ok(clear_cache(page).with_cookie(Name::Session(to.kind()).clear(&cx.head)))
}

async fn take_step(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    username: &str,
    fields: &Fields,
) -> Result<Response, FormError> {
    throttle::limit_network(cx, "sign-in").await.map_err(|error| FormError::of(error, NO_MATCH))?;
    if let Some(ticket) = fields.parameter("ticket")? {
        return second_step::submit(cx, to, nonce, &ticket, fields).await;
    }
    if let Some(answer) = fields.parameter("passkey")? {
        let proven = passkey::by_passkey(cx, to.kind(), None, &answer, &nonce.0).await;
        let (evidence, log) = proven.map_err(|error| FormError::of(error, NOT_ALONE))?;
        return advance(cx, to, nonce, evidence, log)
            .await
            .map_err(|fault| FormError::of(fault, WRONG_PASSKEY));
    }
    let password = fields.parameter("password")?.filter(|_| !username.trim().is_empty());
    let password = password
        .ok_or_else(|| FormError::input("Enter your email or username, and your password."))?;
    with_password(cx, to, nonce, username, &Secret::new(password))
        .await
        .map_err(|error| FormError::of(error, NO_MATCH))
}

pub async fn with_password(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    identity: &str,
    password: &Secret,
) -> Result<Response, GrantError> {
    if password.expose().len() > password::MAX_BYTES || is_too_long(identity) {
        return Err(GrantError::InvalidCredentials);
    }
    retry_after_race(cx, async || {
        let mut batch = Batch::default();
        let account = account::by_identity(&mut batch, to.kind(), identity);
        let log = ticket::read_log_position(cx, &mut batch, &account);
        let results = batch.commit(&cx.platform).await?;
        let claim = Claim {
            kind: to.kind(),
            identity,
            account: results.first(&account)?,
            client_id: BROWSER,
        };
        let evidence = by_password(cx, claim, password).await?;
        Ok(advance(cx, to, nonce, evidence, results.one(&log)?).await?)
    })
    .await
}

fn render(
    cx: &Context<impl Platform>,
    to: &AfterSignIn,
    nonce: &Nonce,
    username: &str,
    problem: Option<&FormError>,
) -> Result<Response, Fault> {
    let passkey = passkey::is_available(cx)
        .then(|| passkey::request_options(cx, &nonce.0, None))
        .transpose()?;
    let (features, has_username) = (cx.config().features, !username.is_empty());
    let form = html! {
        form method="post" action=(SIGN_IN_PATH) {
            (nonce.fields(cx, Some(&to.return_to)))
            label for="username" { "Email or username" }
            input #username name="username" type="text" value=(excerpt(username, KEPT_USERNAME_CHARACTERS)) required
                autofocus[!has_username] autocomplete=(if passkey.is_some() { "username webauthn" } else { "username" })
                autocapitalize="none" spellcheck="false" aria-invalid=[invalid(problem)];
            label for="password" { "Password" }
            input #password name="password" type="password" required autofocus[has_username]
                autocomplete="current-password" aria-invalid=[invalid(problem)] aria-describedby=[described(problem)];
            button type="submit" { "Sign in" }
            @if let Some(options) = &passkey { (passkey_button("Use a passkey", options)) }
        }
        @if features.mail { p.aside { a href=(to.by_way_of(RESET_PATH)) { "Forgot your password?" } } }
        @if features.sign_up && to.kind() == AccountKind::User {
            p.aside { "New here? " a href=(to.by_way_of(SIGN_UP_PATH)) { "Create an account" } }
        }
    };
    let title = if to.kind() == AccountKind::Admin { "Sign in as an admin" } else { "Sign in" };
    Ok(nonce.set_on(cx, form_page(cx, title, &to.lead(), problem, &form)))
}
