//! The entry points of the issuer's Wasm module. Those that answer a request give a response as JSON.

mod operator;
mod outbound;
mod platform;

use std::cell::RefCell;
use std::rc::Rc;

use edge_bindings::tasks::{self, Progress, Promise, settled};
use edge_bindings::{isolate, request};
use edge_core::http::message::{Body, BodyError, BodyLimit, Response};
use edge_core::identity::AccountKind;
use edge_core::platform::Fault;
use edge_core::text::encoding::json;
use edge_gate::config::SettingError;
use edge_issuer::browser_session::BrowserSession;
use edge_issuer::context::{Context, Memory};
use edge_issuer::{dispatch, pages, prune};
use wasm_bindgen::prelude::*;

use self::platform::Cloudflare;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = readBody)]
    fn read_up_to(limit: usize, takes_multipart: bool) -> Promise;
}

thread_local! {
    static MEMORY: RefCell<Rc<Memory>> = RefCell::default();
}

/// The host calls this before anything else, and again whenever it is given another `env`.
#[wasm_bindgen]
pub fn configure() {
    if isolate::load()
        && let Ok(isolate) = isolate::current()
    {
        MEMORY.set(Rc::new(Memory::new(&isolate.config)));
    }
}

#[wasm_bindgen]
pub fn respond() -> Progress {
    tasks::run(async {
        json(&match context() {
            Ok(cx) => dispatch::respond(&cx, read_body).await,
            Err(response) => response,
        })
    })
}

/// The answer to a request that was waiting in the instance before this one.
#[wasm_bindgen]
pub fn interrupted() -> String {
    answer(|cx| dispatch::unavailable(cx, request::interruption()))
}

#[wasm_bindgen(js_name = errorPage)]
pub fn error_page(status: u16) -> String {
    answer(|cx| pages::turned_away(cx, status))
}

/// Gives what the gate's `Renewer` gives, as JSON.
#[wasm_bindgen(js_name = renewCookie)]
pub fn renew_cookie(kind: String) -> Progress {
    tasks::run(async move { json(&renewed_cookie(&kind).await) })
}

#[wasm_bindgen]
pub fn scheduled() -> Progress {
    tasks::run(async {
        match isolate::current() {
            Ok(isolate) => prune::run(&Cloudflare, &isolate.config, &memory()).await,
            Err(problems) => SettingError::log_line(&problems).write(&Cloudflare),
        }
        String::new()
    })
}

fn memory() -> Rc<Memory> {
    MEMORY.with_borrow(Rc::clone)
}

fn context() -> Result<Context<Cloudflare>, Response> {
    Ok(Context::new(request::context(Cloudflare)?, memory()))
}

fn answer(make: impl FnOnce(&Context<Cloudflare>) -> Response) -> String {
    json(&context().map_or_else(|response| response, |cx| make(&cx)))
}

async fn renewed_cookie(kind: &str) -> Result<Option<String>, Fault> {
    let (Ok(cx), Ok(kind)) = (context(), AccountKind::parse(kind)) else {
        return Err(Fault::Runtime("the issuer could not read the request".into()));
    };
    let Some(session) = BrowserSession::resume(&cx, kind).await? else { return Ok(None) };
    Ok(Some(session.cookie(&cx)?.expose().to_owned()))
}

async fn read_body(allowed: BodyLimit) -> Body {
    let BodyLimit { bytes: limit, takes_multipart } = allowed;
    let outcome =
        settled(read_up_to(limit, takes_multipart)).await.map_err(|_| BodyError::Interrupted)?;
    if outcome.value().as_bool() == Some(false) {
        return Err(BodyError::BadMultipart);
    }
    outcome.bytes().ok_or(BodyError::TooLarge { limit })
}
