//! Who is calling, and may they reach the origin?

use edge_core::http::cors::{self, Cors};
use edge_core::http::fetch_metadata::is_page_load;
use edge_core::http::message::Response;
use edge_core::identity::AccountKind;
use edge_core::platform::Platform;
use edge_core::token::error::TokenError;

use crate::context::Context;
use crate::forward::{Admitted, Forward};
use crate::policy::resource::METADATA_PATH;
use crate::policy::table::Requirements;
use crate::refusal::Refusal;
use crate::session_cookie::{self, Renewer};
use crate::{entitlement, read_ahead};

/// Anyone can send a preflight, and some origins answer it as they would a GET. So it goes only
/// where a guest could. With `CORS_ORIGINS`, the Worker answers every one itself.
pub fn admit_preflight(cx: &Context<impl Platform>) -> Result<Admitted, Response> {
    let (head, config) = (&cx.head, cx.config());
    if config.cors.is_some() {
        let (response, is_in_resource) =
            (Cors::preflight(head), config.resources.around(head.path()).is_some());
        return Err(if is_in_resource { Cors::open_to_all(response) } else { response });
    }
    let announced = head.header("access-control-request-method").unwrap_or("").to_ascii_uppercase();
    if is_open(cx, "OPTIONS") || is_open(cx, &announced) {
        Ok(Admitted::Guest { passes_bearer: false })
    } else {
        Err(Cors::preflight_for_origin(head))
    }
}

/// A browser reads only the head of a preflight's answer. Its body may be that of a GET.
pub fn withholds_body(cx: &Context<impl Platform>) -> bool {
    cors::is_preflight(&cx.head) && !is_open(cx, "OPTIONS") && !is_open(cx, "GET")
}

fn is_open(cx: &Context<impl Platform>, method: &str) -> bool {
    cx.requirements(method).admits_guests()
}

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
            return session_cookie::admit(cx, issuer, kind).await.map(Admitted::CookieCaller);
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
