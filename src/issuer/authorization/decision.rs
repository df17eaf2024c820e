//! From an authorization request to a code, an error for the app, or the next thing to ask the person.

use edge_core::http::fetch_metadata::{is_framed, left_cookies_behind};
use edge_core::http::message::Response;
use edge_core::http::redirect::{AUTHORIZE_PATH, SIGN_IN_PATH};
use edge_core::http::redirect::{is_on_loopback, is_remote, receiver, see_other, with_query};
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::platform::log::LogLine;
use edge_gate::session_cookie;

use super::callback::{Callback, Denial};
use super::client;
use super::consent::{self, Approval, ConsentOutcome, Stage};
use super::consent::{FormCheck, Question};
use super::error::AuthorizationError;
use super::request::{AuthorizationRequest, Prompt};
use crate::browser_session::BrowserSession;
use crate::context::Context;
use crate::fields::Fields;
use crate::grant::browser::apps_cookie;
use crate::identity::client::Client;
use crate::mail::notify;
use crate::platform::Platform;
use crate::token::authorization_code;
use crate::token::id_token::Hint;

pub enum Outcome<'a> {
    /// To the app, or to the page that comes next.
    Redirect(Response),
    AskConsent(Box<ConsentRequest<'a>>),
}

pub struct ConsentRequest<'a> {
    pub client: Client,
    pub request: AuthorizationRequest<'a>,
    pub browser: BrowserSession,
    pub question: Question,
}

pub async fn decide<'a>(
    cx: &'a Context<impl Platform>,
    stage: Stage,
    is_our_form: FormCheck<'_>,
    fields: &Fields,
) -> Result<Outcome<'a>, AuthorizationError> {
    // If the session, the consent or the client went while the first try ran, the second finds it gone.
    let mut is_first = true;
    loop {
        match try_to_decide(cx, stage, is_our_form, fields).await {
            Err(AuthorizationError::Unavailable(fault)) if is_first && fault.is_race() => {
                is_first = false
            }
            outcome => return outcome,
        }
    }
}

async fn try_to_decide<'a>(
    cx: &'a Context<impl Platform>,
    stage: Stage,
    is_our_form: FormCheck<'_>,
    fields: &Fields,
) -> Result<Outcome<'a>, AuthorizationError> {
    let id = fields
        .parameter("client_id")?
        .ok_or(AuthorizationError::BadRequest("The client_id is missing."))?;
    let (kind, client) = client::find(cx, &id).await?;
    let callback = Callback::read(fields, &client)?;
    // The consent page would name this very site, and any open redirect on it would pass the code on.
    if client.registration.is_some()
        && is_remote(&callback.uri)
        && client::is_our_host(cx, receiver(&callback.uri))
    {
        return Err(AuthorizationError::BadRequest(
            "A client that registered itself cannot have a redirect_uri on this site.",
        ));
    }
    let request = match AuthorizationRequest::read(cx, fields, &client, &callback) {
        Ok(request) => request,
        Err(denial) => return deny(cx, &client, &callback, denial),
    };
    if is_framed(&cx.head) && request.prompt != Prompt::Never {
        return Err(AuthorizationError::Framed);
    }
    let browser = match who(cx, kind, &request).await? {
        Who::Known(browser) => *browser,
        Who::Elsewhere(location) => return Ok(Outcome::Redirect(see_other(location))),
        Who::Denied(denial) => return deny(cx, &client, &callback, denial),
    };
    Ok(match consent::settle(cx, stage, is_our_form, fields, &client, &request, &browser).await? {
        ConsentOutcome::Allowed(approval) => {
            Outcome::Redirect(grant(cx, approval, &request, &callback, &browser).await?)
        }
        ConsentOutcome::Redirect(location) => Outcome::Redirect(see_other(location)),
        ConsentOutcome::Ask(question) => {
            Outcome::AskConsent(Box::new(ConsentRequest { client, request, browser, question }))
        }
        ConsentOutcome::Missing => deny(
            cx,
            &client,
            &callback,
            Denial::new("consent_required", "The person has to allow this."),
        )?,
        ConsentOutcome::Refused => {
            let denial = Denial::new("access_denied", "The person said no.");
            Outcome::Redirect(see_other(callback.denying(cx.issuer(), &denial)))
        }
    })
}

/// Anyone can register a site of their own, so an error leads there only by a click (RFC 9700 §4.11.2).
fn deny(
    cx: &Context<impl Platform>,
    client: &Client,
    callback: &Callback,
    denial: Denial,
) -> Result<Outcome<'static>, AuthorizationError> {
    let location = callback.denying(cx.issuer(), &denial);
    if client.registration.is_some() && !is_on_loopback(&callback.uri) {
        return Err(AuthorizationError::Denied { code: denial.0, description: denial.1, location });
    }
    cx.log(LogLine { client_id: Some(&client.id), ..LogLine::unserved(303, denial.0) });
    Ok(Outcome::Redirect(see_other(location)))
}

enum Who {
    Known(Box<BrowserSession>),
    /// The browser has to go there first.
    Elsewhere(String),
    Denied(Denial),
}

async fn who(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    request: &AuthorizationRequest<'_>,
) -> Result<Who, Fault> {
    if session_cookie::presented(cx, kind).is_none() && left_cookies_behind(&cx.head) {
        return Ok(Who::Elsewhere(request.as_get()));
    }
    let mut expected = None;
    if let Some(text) = &request.id_token_hint {
        let Some(hint) =
            Hint::read(&cx.platform, cx.config().keys.public(), cx.issuer(), text).await?
        else {
            return Ok(Who::Denied(Denial::new(
                "invalid_request",
                "The id_token_hint is not an ID token of this server.",
            )));
        };
        expected = Some(hint.sub);
    }
    let browser = BrowserSession::resume(cx, kind).await?;
    let browser = browser.filter(|browser| {
        let age = cx.platform.now() - browser.signed_in_at();
        request.prompt != Prompt::Always && request.max_age.is_none_or(|most| age.max(0) < most)
    });
    // Core §3.1.2.2
    if browser.as_ref().zip(expected).is_some_and(|(browser, id)| browser.account.id != id) {
        return Ok(Who::Denied(Denial::new("login_required", "Someone else is signed in.")));
    }
    // A session that only lacks a factor goes on from there.
    let starts_anew =
        browser.is_none() && (request.prompt == Prompt::Always || request.max_age.is_some());
    Ok(match browser {
        Some(browser)
            if browser
                .evidence(cx)
                .missing_factor(cx.config(), request.insists_on_factor)
                .is_none() =>
        {
            Who::Known(Box::new(browser))
        }
        _ if request.prompt == Prompt::Never => {
            Who::Denied(Denial::new("login_required", "The person has to sign in."))
        }
        _ => Who::Elsewhere(with_query(
            SIGN_IN_PATH,
            &[
                ("return_to", Some(&with_query(AUTHORIZE_PATH, &request.remaining()))),
                ("login_hint", request.login_hint.as_deref()),
                ("prompt", starts_anew.then_some("login")),
            ],
        )),
    })
}

async fn grant(
    cx: &Context<impl Platform>,
    Approval { mut batch, notice }: Approval,
    request: &AuthorizationRequest<'_>,
    callback: &Callback,
    browser: &BrowserSession,
) -> Result<Response, Fault> {
    let platform = &cx.platform;
    let code = authorization_code::issue(
        &mut batch,
        &request.terms,
        browser.id(),
        browser.log.position,
        platform.now(),
        platform,
    )?;
    let cookie = browser.set_cookie(cx)?;
    let results = batch.commit(platform).await?;
    if let Some((email, earlier)) = notice
        && results.count(&earlier)? == 0
    {
        notify(cx, &browser.account, &email);
    }
    let response = see_other(callback.location(cx.issuer(), &[("code", Some(code.expose()))]));
    Ok(response.with_cookie(cookie).with_cookie(apps_cookie(cx, browser)))
}
