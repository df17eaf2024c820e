//! Who answers a request: the Worker or the origin.

use crate::api;
use crate::api::oauth::discovery;
use crate::api::router::{self, Route};
use crate::context::Context;
use crate::gate;
use crate::http::base_url::{host_of, is_loopback};
use crate::http::cors::{Cors, is_preflight};
use crate::http::message::Response;
use crate::pages::{self, Page};
use crate::platform::log::LogLine;
use crate::platform::{Fault, Platform};

const METADATA: &str = "/.well-known/oauth-authorization-server";

pub enum Destination {
    Worker(Route),
    Page(Page),
    /// The head of the request settles it.
    Answered(Response),
    /// By way of the gate.
    Origin,
}

pub fn destination(cx: &Context<impl Platform>) -> Destination {
    let (head, config) = (&cx.head, cx.config());
    if config.require_https && head.origin.starts_with("http:") && !is_loopback(&head.origin) {
        return Destination::Answered(insist_on_https(cx));
    }
    let published = as_published(head.path(), &config.issuer_path);
    let paths = || [head.path()].into_iter().chain(published);
    if let Some(page) = paths().find_map(|path| Page::at(path, config.features)) {
        return Destination::Page(page);
    }
    let described = config.resources.described_at(head.path());
    if let Some(resource) = described.filter(|_| head.is_read()) {
        return Destination::Answered(discovery::resource_metadata(cx, resource));
    }
    let find = |method| paths().find_map(|path| router::find(method, path, config.features));
    let is_misdirected = || {
        let may_hold_secret =
            !head.is_read() || !head.query().is_empty() || head.credentials("basic").is_some();
        may_hold_secret
            && router::is_near_secrets(
                head.path(),
                || cx.readings(),
                &config.issuer_path,
                config.features,
            )
    };
    let route = find(&head.method).or_else(|| is_misdirected().then_some(Route::Unknown));
    if (config.cors.is_some() || route.is_some() || described.is_some()) && is_preflight(head) {
        let announced = head.header("access-control-request-method").unwrap_or("");
        let is_open = described.is_some()
            || (route.is_none() && config.resources.around(head.path()).is_some())
            || (config.opens_code_flow()
                && find(announced).is_some_and(|route| route.is_of_code_flow()));
        let response = Cors::preflight(head);
        return Destination::Answered(if is_open { Cors::open_to_all(response) } else { response });
    }
    route.map_or(Destination::Origin, Destination::Worker)
}

/// What the gate answered in the origin's place, as a page if a person is waiting for one.
pub fn refusal(cx: &Context<impl Platform>, response: Response) -> Response {
    if matches!(response.status, 403 | 503) && gate::faces_a_person(cx) {
        pages::turned_away(cx, response.status)
    } else {
        cx.finish(response)
    }
}

/// A 503, in the form that whoever the request was for gives one.
pub fn unavailable(cx: &Context<impl Platform>, fault: Fault) -> Response {
    match destination(cx) {
        Destination::Worker(route) => cx.finish(api::unavailable(cx, &route, fault)),
        Destination::Page(_) => pages::turned_away(cx, cx.unavailable(&fault).status),
        Destination::Answered(_) | Destination::Origin => refusal(cx, cx.unavailable(&fault)),
    }
}

/// A redirect would hide from the sender that its credentials have just crossed the network in clear.
fn insist_on_https(cx: &Context<impl Platform>) -> Response {
    let head = &cx.head;
    if head.is_read() && head.header("authorization").is_none() {
        let location = format!("https://{}{}", host_of(&head.origin), head.target);
        return Response::empty(308).with("location", location);
    }
    cx.log(LogLine::unserved(403, "plain http"));
    Response::error(403, "This service takes requests over https only.")
}

/// The usual path of an endpoint that is published under an `ISSUER` with a path (RFC 8414 §3.1).
fn as_published<'a>(path: &'a str, issuer_path: &str) -> Option<&'a str> {
    if issuer_path.is_empty() {
        return None;
    }
    if path.strip_prefix(METADATA).map(|rest| rest.trim_end_matches('/')) == Some(issuer_path) {
        return Some(METADATA);
    }
    let rest = path.strip_prefix(issuer_path)?;
    (rest.starts_with('/') && !rest.starts_with("/security/")).then_some(rest)
}
