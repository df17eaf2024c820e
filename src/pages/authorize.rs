//! The authorization endpoint: a signed-in browser gets a code, and any other the sign-in page.

use super::authorization_request::{AuthorizationRequest, Callback, Denial, Prompt};
use super::error::PageError;
use super::visit::evidence_of;
use crate::context::Context;
use crate::gate::visitor::{self, Visit};
use crate::http::fetch_metadata::{is_framed, is_from_here};
use crate::http::fields::Fields;
use crate::http::message::Response;
use crate::http::redirect::{SIGN_IN_PATH, see_other, with_query};
use crate::identity::account::AccountKind;
use crate::identity::client;
use crate::platform::log::Line;
use crate::platform::sql::fetch;
use crate::platform::{Fault, Platform};
use crate::token::code;
use crate::token::id_token::Hint;

pub async fn serve(cx: &Context<impl Platform>, fields: &Fields) -> Result<Response, PageError> {
    let id =
        fields.parameter("client_id")?.ok_or(PageError::BadSignIn("The client_id is missing."))?;
    let client = fetch(&cx.platform, |batch| client::by_id(batch, &id)).await?.pop();
    let (kind, client) = client.and_then(|client| Some((client.code_flow_kind()?, client))).ok_or(
        PageError::BadSignIn(
            "The client_id is unknown, or that client cannot sign people in from a browser.",
        ),
    )?;
    let callback = Callback::read(fields, &client)?;
    let outcome = match AuthorizationRequest::read(fields, &client, &callback) {
        Ok(request) if is_framed(&cx.head) && request.prompt != Prompt::Never => {
            return Err(PageError::NotTopLevel);
        }
        Ok(request) => decide(cx, kind, &request, &callback).await?,
        Err(denial) => Err(denial),
    };
    Ok(outcome.unwrap_or_else(|Denial(code, description)| {
        cx.log(Line { client_id: Some(&client.id), ..Line::unserved(303, code) });
        callback.answer(
            cx.issuer(),
            &[("error", Some(code)), ("error_description", Some(&description))],
        )
    }))
}

async fn decide(
    cx: &Context<impl Platform>,
    kind: AccountKind,
    request: &AuthorizationRequest,
    callback: &Callback,
) -> Result<Result<Response, Denial>, Fault> {
    let cookie = visitor::presented(cx, kind);
    // A Lax cookie comes with another site's GET, and not with its POST.
    if cookie.is_none() && !cx.head.is_read() && is_from_here(&cx.head) == Some(false) {
        return Ok(Ok(see_other(&request.target)));
    }
    let expected = match &request.id_token_hint {
        Some(text) => {
            match Hint::read(&cx.platform, cx.config().keys.public(), cx.issuer(), text).await? {
                Some(hint) => Some(hint.sub),
                None => {
                    return Ok(Err(Denial::new(
                        "invalid_request",
                        "The id_token_hint is not an ID token of this server.",
                    )));
                }
            }
        }
        None => None,
    };
    let visit = match cookie {
        Some(cookie) => visitor::resume(cx, &cookie).await?,
        None => None,
    };
    let is_wanted = |visit: &Visit| {
        let age = cx.platform.now() - visit.session.created_at;
        request.prompt != Prompt::Always
            && request.max_age.is_none_or(|most| age.max(0) < most)
            && expected.as_ref().is_none_or(|id| *id == visit.account.id)
    };
    let is_enough = |visit: &Visit| {
        evidence_of(cx, visit).lack(cx.config(), request.insists_on_factor).is_none()
    };
    Ok(match visit {
        Some(visit) if is_wanted(&visit) && is_enough(&visit) => {
            Ok(grant(cx, request, callback, &visit).await?)
        }
        _ if request.prompt == Prompt::Never => {
            Err(Denial::new("login_required", "The person has to sign in."))
        }
        _ => {
            let insists =
                request.prompt == Prompt::Always || request.max_age.is_some() || expected.is_some();
            Ok(see_other(with_query(
                SIGN_IN_PATH,
                &[
                    ("return_to", Some(&request.return_to)),
                    ("login_hint", request.login_hint.as_deref()),
                    ("prompt", insists.then_some("login")),
                ],
            )))
        }
    })
}

async fn grant(
    cx: &Context<impl Platform>,
    request: &AuthorizationRequest,
    callback: &Callback,
    visit: &Visit,
) -> Result<Response, Fault> {
    let platform = &cx.platform;
    let (code, statement) = code::issue(
        &request.terms,
        &visit.session.id,
        visit.stamp.position,
        platform.now(),
        platform,
    )?;
    platform.transact(&[statement]).await?;
    let response = callback.answer(cx.issuer(), &[("code", Some(code.expose()))]);
    Ok(response.with_cookie(visitor::set_cookie(cx, visit.account.kind, &visit.cookie)))
}
