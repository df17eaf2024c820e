//! The authorization endpoint: a signed-in browser gets a code, and any other the sign-in page.

use super::app;
use super::authorization_request::{AuthorizationRequest, Prompt};
use super::callback::{Callback, Denial};
use super::consent::{self, Approval, ConsentOutcome, Stage};
use super::error::PageError;
use super::paths::{AUTHORIZE_PATH, SIGN_IN_PATH};
use super::visit::evidence_of;
use crate::context::Context;
use crate::gate::session_cookie::{self, Visit};
use crate::grant::browser::apps_cookie;
use crate::http::fetch_metadata::{is_framed, left_cookies_behind};
use crate::http::fields::Fields;
use crate::http::message::Response;
use crate::http::redirect::{is_on_loopback, is_remote, receiver, see_other, with_query};
use crate::identity::account::AccountKind;
use crate::identity::client::Client;
use crate::mail::notify;
use crate::platform::log::LogLine;
use crate::platform::{Fault, Platform};
use crate::token::authorization_code;
use crate::token::id_token::Hint;

pub async fn serve(
    cx: &Context<impl Platform>,
    stage: Stage,
    fields: &Fields,
) -> Result<Response, PageError> {
    // If the session, the consent or the client went while the first try ran, the second finds it gone.
    let mut is_first = true;
    loop {
        match try_serve(cx, stage, fields).await {
            Err(PageError::Unavailable(fault)) if is_first && fault.is_race() => is_first = false,
            outcome => return outcome,
        }
    }
}

async fn try_serve(
    cx: &Context<impl Platform>,
    stage: Stage,
    fields: &Fields,
) -> Result<Response, PageError> {
    let id =
        fields.parameter("client_id")?.ok_or(PageError::BadSignIn("The client_id is missing."))?;
    let (kind, client) = app::find(cx, &id).await?;
    let callback = Callback::read(fields, &client)?;
    // The consent page would name this very site, and any open redirect on it would pass the code on.
    if client.registration.is_some()
        && is_remote(&callback.uri)
        && app::is_our_host(cx, receiver(&callback.uri))
    {
        return Err(PageError::BadSignIn(
            "A client that registered itself cannot have a redirect_uri on this site.",
        ));
    }
    let request = match AuthorizationRequest::read(cx, fields, &client, &callback) {
        Ok(request) => request,
        Err(denial) => return deny(cx, &client, &callback, denial),
    };
    if is_framed(&cx.head) && request.prompt != Prompt::Never {
        return Err(PageError::NotTopLevel);
    }
    let visit = match who(cx, kind, &request).await? {
        Who::Known(visit) => visit,
        Who::Elsewhere(location) => return Ok(see_other(location)),
        Who::Denied(denial) => return deny(cx, &client, &callback, denial),
    };
    match consent::settle(cx, stage, fields, &client, &request, &visit).await? {
        ConsentOutcome::Allowed(approval) => {
            Ok(grant(cx, approval, &request, &callback, &visit).await?)
        }
        ConsentOutcome::Pending(response) => Ok(response),
        ConsentOutcome::Missing => deny(
            cx,
            &client,
            &callback,
            Denial::new("consent_required", "The person has to allow this."),
        ),
        ConsentOutcome::Refused => Ok(see_other(
            callback.denying(cx.issuer(), &Denial::new("access_denied", "The person said no.")),
        )),
    }
}

/// Anyone can register a site of their own, so an error leads there only by a click (RFC 9700 §4.11.2).
fn deny(
    cx: &Context<impl Platform>,
    client: &Client,
    callback: &Callback,
    denial: Denial,
) -> Result<Response, PageError> {
    let location = callback.denying(cx.issuer(), &denial);
    if client.registration.is_some() && !is_on_loopback(&callback.uri) {
        return Err(PageError::Denied { code: denial.0, description: denial.1, location });
    }
    cx.log(LogLine { client_id: Some(&client.id), ..LogLine::unserved(303, denial.0) });
    Ok(see_other(location))
}

enum Who {
    Known(Box<Visit>),
    /// The browser has to go there first.
    Elsewhere(String),
    Denied(Denial),
}

async fn who(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    request: &AuthorizationRequest<'_>,
) -> Result<Who, Fault> {
    let cookie = session_cookie::presented(cx, kind);
    if cookie.is_none() && left_cookies_behind(&cx.head) {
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
    let visit = match cookie {
        Some(cookie) => session_cookie::resume(cx, &cookie).await?,
        None => None,
    };
    let visit = visit.filter(|visit| {
        let age = cx.platform.now() - visit.session.created_at;
        request.prompt != Prompt::Always && request.max_age.is_none_or(|most| age.max(0) < most)
    });
    // Core §3.1.2.2
    if visit.as_ref().zip(expected).is_some_and(|(visit, id)| visit.account.id != id) {
        return Ok(Who::Denied(Denial::new("login_required", "Someone else is signed in.")));
    }
    // A session that only lacks a factor goes on from there.
    let starts_anew =
        visit.is_none() && (request.prompt == Prompt::Always || request.max_age.is_some());
    Ok(match visit {
        Some(visit)
            if evidence_of(cx, &visit)
                .missing_factor(cx.config(), request.insists_on_factor)
                .is_none() =>
        {
            Who::Known(Box::new(visit))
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
    visit: &Visit,
) -> Result<Response, Fault> {
    let platform = &cx.platform;
    let code = authorization_code::issue(
        &mut batch,
        &request.terms,
        &visit.session.id,
        visit.log.position,
        platform.now(),
        platform,
    )?;
    let results = batch.commit(platform).await?;
    if let Some((email, earlier)) = notice
        && results.count(&earlier)? == 0
    {
        notify(cx, &visit.account, &email);
    }
    let response = see_other(callback.location(cx.issuer(), &[("code", Some(code.expose()))]));
    Ok(response
        .with_cookie(session_cookie::set_cookie(cx, visit.account.kind, &visit.cookie))
        .with_cookie(apps_cookie(cx, &visit.session)))
}
