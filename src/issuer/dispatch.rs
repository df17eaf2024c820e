//! Answers the requests that the gate has found to be the Worker's own.

use edge_core::http::cors::{Cors, is_preflight};
use edge_core::http::message::{Body, BodyLimit, Response};
use edge_core::platform::Fault;
use edge_gate::own_paths::as_published;

use crate::api;
use crate::api::oauth::discovery;
use crate::api::router::{self, Route};
use crate::context::Context;
use crate::pages::{self, Page};
use crate::platform::Platform;

enum Handler {
    Api(Route),
    Page(Page),
    /// The head of the request settles it.
    Answered(Response),
}

pub async fn respond(
    cx: &Context<impl Platform>,
    read_body: impl AsyncFnOnce(BodyLimit) -> Body,
) -> Response {
    match handler(cx) {
        Handler::Api(route) => cx.finish(api::respond(cx, route, read_body).await),
        Handler::Page(page) => pages::respond(cx, page, read_body(pages::BODY_LIMIT).await).await,
        Handler::Answered(response) => cx.finish(response),
    }
}

/// A 503, in the form that the request's endpoint or page gives one.
pub fn unavailable(cx: &Context<impl Platform>, fault: Fault) -> Response {
    match handler(cx) {
        Handler::Api(route) => cx.finish(api::unavailable(cx, &route, fault)),
        Handler::Page(_) => pages::turned_away(cx, cx.unavailable(&fault).status),
        Handler::Answered(response) => cx.finish(response),
    }
}

fn handler(cx: &Context<impl Platform>) -> Handler {
    let (head, config) = (&cx.head, cx.config());
    let published = as_published(head.path(), &config.issuer_path);
    let paths = || [head.path()].into_iter().chain(published);
    if let Some(page) = paths().find_map(|path| Page::at(path, config.features)) {
        return Handler::Page(page);
    }
    let described = config.resources.described_at(head.path());
    if let Some(resource) = described.filter(|_| head.is_read()) {
        return Handler::Answered(discovery::resource_metadata(cx, resource));
    }
    let find = |method| paths().find_map(|path| router::find(method, path, config.features));
    if is_preflight(head) {
        let announced = head.header("access-control-request-method").unwrap_or("");
        let is_open = described.is_some()
            || (config.opens_code_flow()
                && find(announced).is_some_and(|route| route.is_of_code_flow()));
        let response = Cors::preflight(head);
        return Handler::Answered(if is_open { Cors::open_to_all(response) } else { response });
    }
    Handler::Api(find(&head.method).unwrap_or(Route::Unknown))
}
