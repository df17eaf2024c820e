//! What went wrong with a form, for the page that shows the form again.

use edge_core::http::message::Response;
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use maud::{Markup, html};

use super::layout::page;
use crate::context::Context;
use crate::fields::InputError;
use crate::grant::GrantError;
use crate::platform::Platform;

pub const WRONG_CODE: &str =
    "That code did not work. Each code works once: wait for the next one, and try again.";
pub const WRONG_PASSKEY: &str = "That passkey did not work. Try again, or choose another way.";

pub struct FormError {
    status: u16,
    /// For the log, without anything that was typed.
    cause: String,
    message: String,
    retry_after: Option<i64>,
}

impl FormError {
    pub fn new(status: u16, cause: &str, message: &str) -> Self {
        Self { status, cause: cause.to_owned(), message: message.to_owned(), retry_after: None }
    }

    pub fn input(message: &str) -> Self {
        Self::new(400, "bad input", message)
    }

    pub fn stale() -> Self {
        Self::new(
            403,
            "stale form",
            "This page had expired. Try again. If you see this twice, allow cookies for this site.",
        )
    }

    /// `wrong` is what to say if the proof did not hold.
    pub fn of(error: impl Into<GrantError>, wrong: &str) -> Self {
        match error.into() {
            GrantError::InactiveUser => Self::new(
                403,
                "inactive_user",
                "This account is not active. Finish activating it, or ask the people who run this site.",
            ),
            GrantError::Throttled { retry_after } => {
                let message = match (retry_after + 59) / 60 {
                    ..=1 => "Too many attempts. Try again in a minute.".to_owned(),
                    minutes @ 120.. => {
                        format!("Too many attempts. Try again in {} hours.", (minutes + 59) / 60)
                    }
                    minutes => format!("Too many attempts. Try again in {minutes} minutes."),
                };
                Self {
                    retry_after: Some(retry_after),
                    ..Self::new(429, "too_many_requests", &message)
                }
            }
            // Otherwise another request spent the code or the challenge first.
            GrantError::Unavailable(fault) if !fault.is_race() => {
                let message = "The service is not available just now. Try again in a moment.";
                Self { retry_after: Some(1), ..Self::new(503, &fault.to_string(), message) }
            }
            _ => Self::new(400, "invalid_credentials", wrong),
        }
    }
}

impl From<Fault> for FormError {
    fn from(fault: Fault) -> Self {
        Self::of(fault, "Something else changed your account just now. Try again.")
    }
}

impl From<InputError> for FormError {
    fn from(error: InputError) -> Self {
        Self::input(&error.to_string().replace('`', "\""))
    }
}

/// The value of `aria-invalid` for the fields of a form with this problem.
pub fn invalid(problem: Option<&FormError>) -> Option<&'static str> {
    problem.filter(|problem| problem.status == 400).map(|_| "true")
}

/// The value of `aria-describedby` for the field that has the focus.
pub fn described(problem: Option<&FormError>) -> Option<&'static str> {
    problem.map(|_| "problem")
}

/// A page with `lead`, the problem if there is one, and then `form`.
pub fn form_page(
    cx: &Context<impl Platform>,
    title: &str,
    lead: &Markup,
    problem: Option<&FormError>,
    form: &Markup,
) -> Response {
    let content = html! {
        (lead)
        @if let Some(problem) = problem { p #problem role="alert" { (problem.message) } }
        (form)
    };
    let Some(problem) = problem else { return page(cx, 200, title, &content) };
    cx.log(LogLine::unserved(problem.status, &problem.cause));
    let response = page(cx, problem.status, title, &content);
    problem
        .retry_after
        .into_iter()
        .fold(response, |response, seconds| response.with("retry-after", seconds.to_string()))
}
