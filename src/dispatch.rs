//! Who answers a request: the Worker or the origin.

use crate::api::router::{self, Route};
use crate::context::Context;
use crate::http::base_url::{host_of, is_loopback};
use crate::http::cors::{Cors, is_preflight};
use crate::http::message::Response;
use crate::platform::Platform;
use crate::platform::log::Line;

const METADATA: &str = "/.well-known/oauth-authorization-server";

pub enum Destination {
    Worker(Route),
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
    let published = || router::find(&head.method, as_published(head.path(), &config.issuer_path)?);
    let route = router::find(&head.method, head.path()).or_else(published);
    if (config.cors.is_some() || route.is_some()) && is_preflight(head) {
        return Destination::Answered(Cors::preflight(head));
    }
    route.map_or(Destination::Origin, Destination::Worker)
}

/// A redirect would hide from the sender that its credentials have just crossed the network in clear.
fn insist_on_https(cx: &Context<impl Platform>) -> Response {
    let head = &cx.head;
    if head.is_read() && head.header("authorization").is_none() {
        let location = format!("https://{}{}", host_of(&head.origin), head.target);
        return Response::empty(308).with("location", location);
    }
    cx.log(Line::unserved(403, "plain http"));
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
