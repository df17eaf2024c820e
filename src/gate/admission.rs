//! Who is calling, and may they reach the origin?

use edge_core::http::cors::Cors;
use edge_core::http::fetch_metadata::is_page_load;
use edge_core::http::message::Response;
use edge_core::identity::AccountKind;
use edge_core::platform::{Platform, apart};
use edge_core::token::error::TokenError;

use crate::context::Context;
use crate::forward::{Admitted, Forward};
use crate::policy::resource::METADATA_PATH;
use crate::policy::table::Requirements;
use crate::refusal::Refusal;
use crate::session_cookie::{self, Renewer};
use crate::{entitlement, read_ahead};

/// The error is the answer to send instead.
pub async fn admit(
    cx: &Context<impl Platform>,
    issuer: &impl Renewer,
    send_ahead: impl FnOnce(&Forward),
) -> Result<Admitted, Response> {
    let requirements = cx.requirements(&cx.head.method);
    let browser = cookie_kind(cx, &requirements);
    let identified = async {
        if let Some(kind) = browser {
            let caller = apart(session_cookie::admit(cx, issuer, kind)).await;
            return caller.map(Admitted::CookieCaller);
        }
        let text = cx.head.credentials("bearer").ok_or(TokenError::Missing)?;
        let token = cx.isolate.verifier.verify(&cx.platform, cx.issuer(), text).await?;
        cx.concerns(&token.claims().uid);
        if let Some(forward) = read_ahead::request(cx, &requirements, &token) {
            send_ahead(&forward);
        }
        cx.isolate.verifier.admit(&cx.platform, token).await.map(Admitted::Caller)
    };
    let entitled = |admitted: Admitted| {
        let claims = admitted.claims().ok_or(Refusal::Token(TokenError::Missing))?;
        entitlement::check(cx, &requirements, claims).map(|()| admitted)
    };
    let outcome = match identified.await.map_err(Refusal::Token).and_then(entitled) {
        settled @ (Ok(_)
        | Err(Refusal::Forbidden(_) | Refusal::Token(TokenError::Unavailable(_)))) => settled,
        Err(_) if requirements.admits_guests() => {
            Ok(Admitted::Guest { passes_bearer: requirements.passes_bearer() })
        }
        Err(_) if browser.is_some() && is_page_load(&cx.head) => Err(Refusal::SignInFirst),
        refused => refused,
    };
    outcome.map_err(|refusal| refuse(cx, &refusal))
}

/// Whose cookie says who is asking. Where there is a Bearer token, that alone does.
fn cookie_kind(
    cx: &Context<impl Platform>,
    requirements: &Requirements<'_>,
) -> Option<AccountKind> {
    requirements
        .browser()
        .filter(|_| cx.config().features.browser && cx.head.credentials("bearer").is_none())
}

/// Whether a refusal will be read by a person who asked for a page of the site.
pub fn faces_a_person(cx: &Context<impl Platform>) -> bool {
    let requirements = || cx.requirements(&cx.head.method);
    cx.config().features.browser
        && is_page_load(&cx.head)
        && cookie_kind(cx, &requirements()).is_some()
}

#[cold]
#[inline(never)]
fn refuse(cx: &Context<impl Platform>, refusal: &Refusal) -> Response {
    let (config, head) = (cx.config(), &cx.head);
    let Some(resource) = config.resources.around(head.path()) else {
        return refusal.answer(cx, if config.refuse_as_dotkernel { 403 } else { 401 }, "");
    };
    // An app that knows only this URL learns here where to sign in, and for what (RFC 9728 §5.1).
    let mut directions =
        format!(r#", resource_metadata="{}{METADATA_PATH}{}""#, cx.issuer_origin(), resource.path);
    let needed = cx.requirements(&head.method).scopes().join(" ");
    let scope = if needed.is_empty() { resource.scopes.join(" ") } else { needed };
    if !scope.is_empty() {
        directions += &format!(r#", scope="{scope}""#);
    }
    Cors::open_to_all(refusal.answer(cx, 401, &directions))
}
