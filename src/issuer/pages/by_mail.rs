//! Asking for a link by mail, and the page that the link opens.

use edge_core::http::message::Response;
use edge_core::identity::{AccountKind, claimed_address};
use edge_core::platform::log::LogLine;
use edge_core::text::encoding::excerpt;
use edge_core::text::secret::Secret;
use maud::html;

use super::after_sign_in::AfterSignIn;
use super::error::PageError;
use super::form_error::{FormError, described, form_page, invalid};
use super::form_token::{self, Nonce};
use super::layout::{hidden, page};
use super::paths::{CONFIRM_PATH, RESET_PATH, SIGN_IN_PATH, SIGN_UP_PATH, account_of};
use super::sign_in;
use crate::account_changes::links::{self, LinkRequest, Opened};
use crate::context::Context;
use crate::fields::Fields;
use crate::identity::password;
use crate::platform::Platform;
use crate::proof::throttle;
use crate::token::mail_link::Purpose;

pub fn address_in(fields: &Fields) -> Result<String, FormError> {
    claimed_address(&fields.parameter("email")?.unwrap_or_default())
        .map_err(|_| FormError::input("Enter one mail address, such as name@example.com."))
}

pub fn new_password_in(fields: &Fields) -> Result<Secret, FormError> {
    let typed = fields.parameter("password")?.unwrap_or_default();
    password::check_new(&typed)
        .map_err(|problem| FormError::input(&format!("The password {problem}.")))
}

pub async fn ask(
    cx: &Context<impl Platform>,
    link_request: LinkRequest,
    fields: &Fields,
) -> Result<Response, PageError> {
    let (to, nonce) = (AfterSignIn::read(cx, fields)?, Nonce::kept_or_new(cx)?);
    let (title, path, promise) = match link_request {
        LinkRequest::SignUp => ("Create an account", SIGN_UP_PATH, "We have sent a mail to "),
        _ => (
            "Reset your password",
            RESET_PATH,
            "If an account has this address, we have sent a link to ",
        ),
    };
    let back = html! { p.aside { a href=(to.by_way_of(SIGN_IN_PATH)) { "Back to sign-in" } } };
    let mut problem = None;
    if !cx.head.is_read() {
        let is_current = form_token::is_valid(cx, fields, Nonce::presented(cx))?;
        let sent = async {
            let address = is_current.then(|| address_in(fields)).ok_or_else(FormError::stale)??;
            links::ask(cx, link_request, &address, Some(&to.return_to))
                .await
                .map_err(|error| FormError::of(error, ""))?;
            Ok(address)
        };
        match sent.await {
            Ok(address) => {
                let content = html! {
                    p { (promise) strong { (address) } "." }
                    p { "Open it within an hour. If nothing comes in a few minutes, look in your spam folder." }
                    (back)
                };
                return Ok(page(cx, 200, "Check your mail", &content));
            }
            Err(found) => problem = Some(found),
        }
    }
    let (typed, problem) = (fields.parameter("email")?.unwrap_or_default(), problem.as_ref());
    let form = html! {
        form method="post" action=(path) {
            (nonce.fields(cx, Some(&to.return_to)))
            label for="email" { "Email" }
            input #email name="email" type="text" inputmode="email" value=(excerpt(&typed, 400)) required autofocus autocomplete="email"
                autocapitalize="none" spellcheck="false" aria-invalid=[invalid(problem)] aria-describedby=[described(problem)];
            button type="submit" { "Send the link" }
        }
        (back)
    };
    let lead = html! { p { "We will mail you a link, where you choose your password." } };
    Ok(nonce.set_on(cx, form_page(cx, title, &lead, problem, &form)))
}

/// Opening a link spends nothing, since mail scanners open links too. Sending its form does.
pub async fn confirm(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let (token, nonce) =
        (Secret::new(fields.parameter("token")?.unwrap_or_default()), Nonce::kept_or_new(cx)?);
    let Some(opened) = links::open(cx, &token).await? else { return Ok(dead_link(cx)) };
    let problem = if cx.head.is_read() {
        None
    } else if !form_token::is_valid(cx, fields, Nonce::presented(cx))? {
        Some(FormError::stale())
    } else {
        match spend(cx, &opened, &nonce, fields).await {
            Ok(response) => return Ok(response),
            Err(problem) => Some(problem),
        }
    };
    let problem = problem.as_ref();
    let (title, label) = match opened.link.purpose {
        Purpose::SignUp => ("Choose a password", "Create the account"),
        Purpose::Reset => ("Choose a new password", "Set the password"),
        Purpose::NewAddress => ("Confirm this address", "Confirm"),
    };
    let form = html! {
        form method="post" action=(CONFIRM_PATH) {
            (nonce.fields(cx, None)) (hidden(&[("token", Some(token.expose()))]))
            // So that a password manager knows whose password this is.
            label for="account" { "Account" }
            input #account type="text" value=(identity_of(&opened)) readonly autocomplete="username";
            @if opened.needs_password() {
                label for="password" { "Password" small { "At least 8 characters" } }
                input #password name="password" type="password" required autofocus autocomplete="new-password"
                    aria-invalid=[invalid(problem)] aria-describedby=[described(problem)];
            } @else {
                p { "Its mail will go to " strong { (opened.link.address) } "." }
            }
            button type="submit" { (label) }
        }
    };
    Ok(nonce.set_on(cx, form_page(cx, title, &html! {}, problem, &form)))
}

fn identity_of(opened: &Opened) -> &str {
    opened.owner.as_ref().map_or(&opened.link.address, |owner| &owner.identity)
}

async fn spend(
    cx: &Context<impl Platform>,
    opened: &Opened,
    nonce: &Nonce,
    fields: &Fields,
) -> Result<Response, FormError> {
    let password = opened.needs_password().then(|| new_password_in(fields)).transpose()?;
    throttle::limit_network(cx, "link").await.map_err(|error| FormError::of(error, ""))?;
    if !opened.confirm(cx, password.as_ref()).await? {
        return Ok(dead_link(cx));
    }
    let kind = opened.owner.as_ref().map_or(AccountKind::User, |owner| owner.kind);
    if let Some(password) = password.as_ref().filter(|_| cx.config().features.browser) {
        // An ordinary sign-in, which asks for a second factor as any does.
        let mut to =
            AfterSignIn::new(cx, opened.link.return_to.as_deref().unwrap_or(&account_of(kind)));
        if to.look_up_app(cx).await.is_err() || to.kind() != kind {
            to = AfterSignIn::new(cx, &account_of(kind));
        }
        if let Ok(response) =
            sign_in::with_password(cx, &to, nonce, identity_of(opened), password).await
        {
            return Ok(response);
        }
    }
    let (title, next) = match password {
        Some(_) => ("Your password is set", "You can now sign in with it."),
        None => ("Your address is confirmed", "You can close this tab."),
    };
    Ok(page(cx, 200, title, &html! { p { (next) } a.button href="/" { "Go to the home page" } }))
}

fn dead_link(cx: &Context<impl Platform>) -> Response {
    cx.log(LogLine::unserved(400, "dead link"));
    let features = cx.config().features;
    let content = html! {
        p { "A link works once, within an hour, and not after the password has changed. Ask for a new one." }
        @if features.browser {
            a.button href=(RESET_PATH) { "Reset your password" }
            @if features.sign_up { a.button.quiet href=(SIGN_UP_PATH) { "Create an account" } }
        }
    };
    page(cx, 400, "This link no longer works", &content)
}
