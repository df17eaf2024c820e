//! The fetch to the origin. Native requests and responses pass, so no body enters Wasm.
//!
//! No Rust future waits for the origin: a client that leaves would strand it. An answer that needs
//! attention comes back through [`settle`], which rebuilds the context from what was sent, and so
//! also works in the instance that follows a trap.

use wasm_bindgen::prelude::*;
use worker::Env;
use worker::web_sys::{Headers, Request, Response};

use super::bindings::{Answer, Cloudflare};
use super::http;
use super::isolate::context;
use crate::context::Context;
use crate::gate::answer::{
    OriginFailure, public_cookies, public_location, public_opener_policy, watches_cookies,
};
use crate::gate::forward::Forward;
use crate::gate::{session_cookie, withholds_body};
use crate::http::cors::REPLACED_HEADERS;
use crate::identity::account::AccountKind;
use crate::platform::log::LogLine;
use crate::token::session::BROWSER;

const OPENER_POLICY: &str = "cross-origin-opener-policy";

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn relay(
        env: &Env,
        request: &Request,
        changes: &str,
        bypass_cache: bool,
        timeout_seconds: f64,
        long_upload: bool,
        always_settle: bool,
        watches_cookies: bool,
        cache_control: Option<&str>,
        holds: bool,
    ) -> JsValue;
    #[wasm_bindgen(catch, js_name = withMutableHeaders)]
    fn with_mutable_headers(response: &Response) -> Result<Response, JsValue>;
    #[wasm_bindgen(catch, js_name = withoutBody)]
    fn without_body(response: &Response) -> Result<Response, JsValue>;
    #[wasm_bindgen(js_name = cookiesSetBy)]
    fn cookies_set_by(response: &Response) -> Vec<String>;
}

#[wasm_bindgen]
extern "C" {
    type Exchange;
    #[wasm_bindgen(method)]
    fn release(this: &Exchange) -> JsValue;
    #[wasm_bindgen(method)]
    fn abandon(this: &Exchange);
}

/// Gives a promise of the answer for the client.
pub fn send(cx: &Context<Cloudflare>, request: &Request, forward: &Forward) -> JsValue {
    start(cx, request, forward, false)
}

pub fn send_ahead(cx: &Context<Cloudflare>, request: &Request, forward: &Forward) -> Held {
    Held(Some(start(cx, request, forward, true).unchecked_into()))
}

/// A request whose answer nothing looks at until it is released. Dropping it ends the request.
pub struct Held(Option<Exchange>);

impl Held {
    /// Gives a promise of the answer for the client.
    pub fn release(mut self) -> JsValue {
        self.0.take().map(|exchange| exchange.release()).unwrap_or_default()
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.0.iter().for_each(Exchange::abandon);
    }
}

fn start(cx: &Context<Cloudflare>, request: &Request, forward: &Forward, holds: bool) -> JsValue {
    let config = cx.config();
    let always_settle =
        config.cors.is_some() || config.log_allowed || forward.renews_cookie || withholds_body(cx);
    let (changes, timeout) = (changes(forward), config.origin_timeout as f64);
    relay(
        cx.platform.env(),
        request,
        &changes,
        forward.bypass_cache,
        timeout,
        forward.long_upload,
        always_settle,
        watches_cookies(config),
        forward.default_cache_control,
        holds,
    )
}

/// Lines: the URL, the headers to drop, an empty line, and then names and values in turn.
fn changes(forward: &Forward) -> String {
    let mut lines = Vec::with_capacity(2 + forward.drop.len() + 2 * forward.set.len());
    lines.push(forward.url.as_str());
    lines.extend(forward.drop.iter().map(String::as_str));
    lines.push("");
    lines.extend(forward.set.iter().flat_map(|(name, value)| [name, value.as_str()]));
    lines.join("\n")
}

/// `outcome` is the origin's response, or else whether the time ran out.
#[wasm_bindgen]
pub fn settle(env: Env, received: Request, sent: Headers, outcome: JsValue) -> Answer {
    let told = |name| sent.get(name);
    let cx = match context(
        Cloudflare::without_request(env),
        &received,
        told("x-request-id")?.unwrap_or_default(),
    ) {
        Ok(cx) => cx,
        Err(response) => return http::to_js(&response),
    };
    if let Some(account_id) = told("x-auth-id")? {
        cx.concerns(&account_id);
    }
    let failure = match outcome.as_bool() {
        Some(true) => Some(OriginFailure::TooSlow),
        Some(false) => Some(OriginFailure::Unreachable),
        None => {
            let response: &Response = outcome.unchecked_ref();
            OriginFailure::reported_by_cloudflare(
                response.status(),
                response.headers().get("server")?.as_deref(),
            )
        }
    };
    if let Some(failure) = failure {
        return http::to_js(&cx.finish(failure.answer(&cx)));
    }
    let response: Response = outcome.unchecked_into();
    let response = if withholds_body(&cx) { without_body(&response)? } else { response };
    let client_id = told("x-auth-client")?;
    if cx.config().log_allowed {
        cx.log(LogLine {
            status: Some(response.status()),
            client_id: client_id.as_deref(),
            ..LogLine::info("allowed")
        });
    }
    let renewal = match client_id.as_deref() {
        Some(BROWSER) => told("x-auth-kind")?
            .and_then(|kind| session_cookie::renewal(&cx, AccountKind::parse(&kind).ok()?)),
        _ => None,
    };
    amend(&cx, response, renewal).map(JsValue::from)
}

fn amend(
    cx: &Context<Cloudflare>,
    response: Response,
    renewal: Option<String>,
) -> Result<Response, JsValue> {
    let config = cx.config();
    let location = (response.headers().get("location")?.zip(config.origin_url.as_ref()))
        .and_then(|(location, origin)| public_location(&location, origin, &cx.head.origin));
    let set = if watches_cookies(config) { cookies_set_by(&response) } else { Vec::new() };
    let cookies = public_cookies(config, &set);
    let opener_policy = response
        .headers()
        .get(OPENER_POLICY)?
        .and_then(|policy| public_opener_policy(config, &policy));
    // A WebSocket is outside CORS, and needs nothing but its cookies looked at.
    let needs_more =
        location.is_some() || opener_policy.is_some() || renewal.is_some() || config.cors.is_some();
    if cookies == set && (response.status() == 101 || !needs_more) {
        return Ok(response);
    }
    let response = with_mutable_headers(&response)?;
    let headers = response.headers();
    if let Some(location) = location {
        headers.set("location", &location)?;
    }
    if let Some(policy) = opener_policy {
        headers.set(OPENER_POLICY, &policy)?;
    }
    if cookies != set {
        headers.delete("set-cookie")?;
        for cookie in cookies {
            headers.append("set-cookie", &cookie)?;
        }
    }
    if let Some(cookie) = renewal {
        headers.append("set-cookie", &cookie)?;
        // Whatever the origin allows, no cache may hand this cookie to anyone.
        headers.set("cache-control", "no-store")?;
    }
    if let Some(cors) = &config.cors {
        for name in REPLACED_HEADERS {
            headers.delete(name)?;
        }
        for (name, value) in cors.response_headers(&cx.head) {
            headers.append(name, &value)?;
        }
    }
    Ok(response)
}
