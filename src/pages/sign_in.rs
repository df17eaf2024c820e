//! The sign-in page. Where it leads decides whose accounts it takes.

use maud::html;

use super::error::PageError;
use super::form_token::{self, Nonce};
use super::layout::{hidden, page};
use super::{AUTHORIZE_PATH, Page};
use crate::context::Context;
use crate::gate::visitor;
use crate::grant::{GrantError, browser};
use crate::http::fields::Fields;
use crate::http::message::Response;
use crate::http::redirect::{SIGN_IN_PATH, local_target, see_other};
use crate::identity::account::AccountKind;
use crate::identity::{client, is_too_long, password};
use crate::platform::log::Line;
use crate::platform::sql::fetch;
use crate::platform::{Fault, Platform};
use crate::text::encoding::excerpt;
use crate::text::secret::Secret;

const KEPT_USERNAME_CHARACTERS: usize = 400;

struct Form {
    return_to: String,
    username: String,
    kind: AccountKind,
    /// The name of the app that asks, in the code flow.
    app: Option<String>,
}

enum Problem {
    Incomplete,
    Stale,
    Refused(GrantError),
}

pub async fn show(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let mut form = Form::read(cx, fields, "login_hint")?;
    form.look_up_app(cx).await?;
    // Another tab has signed in, or the back button led here.
    if fields.parameter("prompt")?.as_deref() != Some("login")
        && let Some(cookie) = visitor::presented(cx, form.kind)
        && let Some(visit) = visitor::resume(cx, &cookie).await?
    {
        return Ok(form.go_on(cx, &visit.cookie));
    }
    Ok(form.render(cx, None)?)
}

pub async fn submit(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let is_fresh = form_token::is_valid(cx, fields, Nonce::presented(cx))?;
    let mut form = Form::read(cx, fields, "username")?;
    let password =
        fields.parameter("password")?.map(Secret::new).filter(|_| !form.username.trim().is_empty());
    let problem = match (form.look_up_app(cx).await, password) {
        (Err(fault), _) => Problem::Refused(fault.into()),
        _ if !is_fresh => Problem::Stale,
        (_, None) => Problem::Incomplete,
        (_, Some(password))
            if password.expose().len() > password::MAX_BYTES || is_too_long(&form.username) =>
        {
            Problem::Refused(GrantError::InvalidCredentials)
        }
        (_, Some(password)) => {
            match browser::sign_in(cx, form.kind, &form.username, &password).await {
                Ok(cookie) => return Ok(form.go_on(cx, &cookie)),
                Err(error) => Problem::Refused(error),
            }
        }
    };
    Ok(form.render(cx, Some(&problem))?)
}

impl Form {
    fn read(
        cx: &Context<impl Platform>,
        fields: &Fields,
        username_field: &str,
    ) -> Result<Self, PageError> {
        // Leading to itself, the page would send a signed-in browser round in circles.
        let is_elsewhere = |target: &String| {
            target.split(['?', '#']).next().and_then(Page::at) != Some(Page::SignIn)
        };
        let return_to =
            fields.parameter("return_to")?.and_then(|text| local_target(&text, &cx.head.origin));
        let return_to = return_to.filter(is_elsewhere).unwrap_or_else(|| "/".to_owned());
        let target = return_to.split('#').next().unwrap_or("");
        let kind = cx.config().policy.demand("GET", target).browser().unwrap_or(AccountKind::User);
        let username = fields.parameter(username_field)?.unwrap_or_default();
        Ok(Self {
            return_to,
            username: excerpt(&username, KEPT_USERNAME_CHARACTERS).to_owned(),
            kind,
            app: None,
        })
    }

    async fn look_up_app(&mut self, cx: &Context<impl Platform>) -> Result<(), Fault> {
        let query =
            self.return_to.strip_prefix(AUTHORIZE_PATH).and_then(|rest| rest.strip_prefix('?'));
        let id =
            query.and_then(|query| Fields::from_form(query).ok()?.parameter("client_id").ok()?);
        if let Some(id) = id
            && let Some(client) =
                fetch(&cx.platform, |batch| client::by_id(batch, &id)).await?.pop()
            && let Some(kind) = client.code_flow_kind()
        {
            (self.kind, self.app) = (kind, Some(client.listing.name));
        }
        Ok(())
    }

    fn go_on(&self, cx: &Context<impl Platform>, cookie: &Secret) -> Response {
        see_other(&self.return_to).with_cookie(visitor::set_cookie(cx, self.kind, cookie))
    }

    fn render(
        &self,
        cx: &Context<impl Platform>,
        problem: Option<&Problem>,
    ) -> Result<Response, Fault> {
        let (status, message) = problem.map(|problem| problem.report(cx)).unzip();
        let nonce = Nonce::kept_or_new(cx)?;
        let token = form_token::bound_to(cx, &nonce.0);
        let has_username = !self.username.is_empty();
        let described_by = message.as_ref().map(|_| "problem");
        let is_wrong = matches!(problem, Some(Problem::Refused(GrantError::InvalidCredentials)))
            .then_some("true");
        let content = html! {
            @if let Some(app) = &self.app { p { "to continue to " strong { (app) } } }
            @if let Some(message) = &message { p #problem role="alert" { (message) } }
            form method="post" action=(SIGN_IN_PATH) {
                (hidden(&[(form_token::FIELD, Some(&token)), ("return_to", Some(&self.return_to))]))
                label for="username" { "Email or username" }
                input #username name="username" type="text" value=(self.username) required autofocus[!has_username]
                    autocomplete="username" autocapitalize="none" spellcheck="false" aria-invalid=[is_wrong];
                label for="password" { "Password" }
                input #password name="password" type="password" required autofocus[has_username]
                    autocomplete="current-password" aria-invalid=[is_wrong] aria-describedby=[described_by];
                button type="submit" { "Sign in" }
            }
        };
        let title = if self.kind == AccountKind::Admin { "Sign in as an admin" } else { "Sign in" };
        let response = nonce.set_on(cx, page(cx, status.unwrap_or(200), title, &content));
        Ok(match problem {
            Some(Problem::Refused(GrantError::Throttled { retry_after })) => {
                response.with("retry-after", retry_after.to_string())
            }
            Some(Problem::Refused(GrantError::Unavailable(_))) => response.with("retry-after", "1"),
            _ => response,
        })
    }
}

impl Problem {
    /// Logs it, and gives the status and the words for the page.
    fn report(&self, cx: &Context<impl Platform>) -> (u16, String) {
        let (wait, fault);
        let (status, cause, message) = match self {
            Self::Incomplete => {
                (400, "bad input", "Enter your email or username, and your password.")
            }
            Self::Stale => (
                403,
                "stale form",
                "This page had expired. Enter your password again. If you see this twice, allow cookies for this site.",
            ),
            Self::Refused(GrantError::InactiveUser) => (
                403,
                "inactive_user",
                "This account is not active. Finish activating it, or ask the people who run this site.",
            ),
            Self::Refused(GrantError::Throttled { retry_after }) => {
                wait = match (retry_after + 59) / 60 {
                    ..=1 => "Too many attempts. Try again in a minute.".to_owned(),
                    minutes => format!("Too many attempts. Try again in {minutes} minutes."),
                };
                (429, "too_many_requests", &*wait)
            }
            Self::Refused(GrantError::Unavailable(cause)) => {
                fault = cause.to_string();
                (503, &*fault, "Signing in is not available just now. Try again in a moment.")
            }
            Self::Refused(_) => (
                400,
                "invalid_credentials",
                "That name and password do not match. Check both, and try again.",
            ),
        };
        cx.log(Line::unserved(status, cause));
        (status, message.to_owned())
    }
}
