//! The pages that say what went wrong and what to do next. They quote no value that was sent.

use edge_core::http::message::Response;
use edge_core::http::redirect::{local_target, receiver, with_query};
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::Constraint;
use maud::{Markup, html};

use super::layout::page;
use super::paths::SIGN_OUT_PATH;
use crate::authorization::error::AuthorizationError;
use crate::context::Context;
use crate::fields::InputError;
use crate::platform::Platform;

pub enum PageError {
    NotTopLevel,
    /// A form was posted by a page of another origin.
    Foreign,
    WrongMethod,
    NotFound,
    Input(InputError),
    /// An app's request that cannot be answered at the app. The cause is for its developer.
    BadSignIn(&'static str),
    BadSignOut(&'static str),
    /// An error for an app, at an address that only the app vouches for.
    Denied {
        code: &'static str,
        description: String,
        location: String,
    },
    Throttled,
    Unavailable(Fault),
}

impl From<Fault> for PageError {
    fn from(fault: Fault) -> Self {
        if fault.broke(Constraint::WithinLimit) {
            Self::Throttled
        } else {
            Self::Unavailable(fault)
        }
    }
}

impl From<AuthorizationError> for PageError {
    fn from(error: AuthorizationError) -> Self {
        match error {
            AuthorizationError::Input(error) => error.into(),
            AuthorizationError::BadRequest(cause) => Self::BadSignIn(cause),
            AuthorizationError::Denied { code, description, location } => {
                Self::Denied { code, description, location }
            }
            AuthorizationError::Framed => Self::NotTopLevel,
            AuthorizationError::Throttled => Self::Throttled,
            AuthorizationError::Unavailable(fault) => fault.into(),
        }
    }
}

impl From<InputError> for PageError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl PageError {
    pub fn answer(&self, cx: &Context<impl Platform>) -> Response {
        let refuse = |status, cause: &str, title, content: Markup| {
            cx.log(LogLine::unserved(status, cause));
            page(cx, status, title, &html! { (content) (reference(cx)) })
        };
        let home = html! { a.button href="/" { "Go to the home page" } };
        let start_again = |text: &str| html! { p { (text) " Go back to where you came from, and start again." } (home) };
        match self {
            Self::NotTopLevel => refuse(
                403,
                "not a navigation",
                "Open this in a tab",
                html! {
                    p { "This page cannot be shown inside another, or read by a script. Open its address in a tab of its own." }
                },
            ),
            Self::Foreign => refuse(
                403,
                "form from another origin",
                "Nothing was done",
                start_again("Another site sent this form."),
            ),
            Self::WrongMethod => refuse(
                405,
                "wrong method",
                "Nothing was done",
                start_again("This page takes GET and POST."),
            )
            .with("allow", "GET, POST"),
            Self::NotFound => refuse(
                404,
                "not found",
                "Page not found",
                html! { p { "Check the address for a typing mistake." } (home) },
            ),
            Self::Input(error) => {
                let status = if matches!(error, InputError::TooLarge { .. }) { 413 } else { 400 };
                refuse(
                    status,
                    "bad input",
                    "The request is not valid",
                    start_again(&error.to_string().replace('`', "\"")),
                )
            }
            Self::BadSignIn(cause) => refuse(
                400,
                cause,
                "This app cannot sign you in",
                html! {
                    p { "Go back to the app and try again. If you come here again, tell the people who run it:" }
                    p role="alert" { (cause) }
                },
            ),
            Self::BadSignOut(cause) => refuse(
                400,
                cause,
                "This app could not sign you out",
                html! {
                    p { "You can still sign out here. The people who run the app will want to know:" }
                    p role="alert" { (cause) }
                    a.button href=(SIGN_OUT_PATH) { "Go on to sign out" }
                },
            ),
            Self::Denied { code, description, location } => refuse(
                400,
                code,
                "This app cannot sign you in",
                html! {
                    p role="alert" { (code) ": " (description) }
                    p { "Nobody has vouched for this app. Go on only if that is where you came from." }
                    a.button.quiet href=(location) { "Go to " (receiver(location)) }
                },
            ),
            Self::Throttled => refuse(
                429,
                "too_many_requests",
                "Try again shortly",
                html! { p { "There have been too many requests. Reload this page in a few minutes." } },
            )
            .with("retry-after", "60"),
            Self::Unavailable(fault) => {
                cx.log(LogLine::unserved(503, fault.to_string()));
                try_later(cx)
            }
        }
    }
}

fn reference(cx: &Context<impl Platform>) -> Markup {
    html! { p.aside { "Reference: " (cx.request_id) } }
}

pub fn try_later(cx: &Context<impl Platform>) -> Response {
    let content = html! {
        p { "The service is not available just now, and nothing has changed. Reload this page in a moment." }
        (reference(cx))
    };
    page(cx, 503, "Try again shortly", &content).with("retry-after", "1")
}

pub fn no_access(cx: &Context<impl Platform>) -> Response {
    let return_to = local_target(&cx.head.target, "");
    let content = html! {
        p { "Your account is not allowed to open this page. Ask the people who run this site for access, or sign out and use another account." }
        a.button href=(with_query(SIGN_OUT_PATH, &[("return_to", return_to.as_deref())])) { "Use another account" }
        (reference(cx))
    };
    page(cx, 403, "No access", &content)
}
