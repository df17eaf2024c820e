//! The entry points, and all I/O: D1, KV, WebCrypto and the fetch to the origin.

mod bindings;
mod eager;
mod exports;
mod http;
mod isolate;
mod origin;
mod outbound;
mod storage;
mod web_crypto;

use wasm_bindgen::prelude::*;
use worker::web_sys::Request;
use worker::{Env, ScheduleContext, ScheduledEvent, event, worker_sys};

use self::bindings::{Answer, Cloudflare};
use self::isolate::context;
use crate::api;
use crate::config::SettingError;
use crate::context::Context;
use crate::dispatch::{Destination, destination, refusal, unavailable};
use crate::gate::{self, Passage};
use crate::pages;
use crate::platform::Fault;
use crate::platform::log::LogLine;
use crate::prune::prune;

/// Not `#[event(fetch)]`, which would make a task and a promise of every request.
#[wasm_bindgen]
pub fn fetch(request: Request, env: Env, execution: worker_sys::Context) -> Answer {
    let cx = match context(Cloudflare::new(env, execution), &request, http::new_request_id()) {
        Ok(cx) => cx,
        Err(response) => return http::to_js(&response),
    };
    match destination(&cx) {
        Destination::Answered(response) => http::to_js(&cx.finish(response)),
        Destination::Worker(route) => {
            cx.platform.clone().answer_later(&Clone::clone(&request), async move {
                let read_body = async |limit| http::read_body(&request, limit).await;
                http::to_js(&cx.finish(api::respond(&cx, route, read_body).await))
            })
        }
        Destination::Page(page) => {
            cx.platform.clone().answer_later(&Clone::clone(&request), async move {
                let body = http::read_body(&request, pages::BODY_LIMIT).await;
                http::to_js(&pages::respond(&cx, page, body).await)
            })
        }
        Destination::Origin => pass_gate(cx, request),
    }
}

/// The answer to a request that was waiting in an instance when that trapped.
#[wasm_bindgen]
pub fn interrupted(request: Request, env: Env) -> Answer {
    let cx = context(Cloudflare::without_request(env), &request, http::new_request_id());
    let fault = Fault::Runtime("the Wasm instance trapped while this request was waiting".into());
    http::to_js(&cx.map_or_else(|response| response, |cx| unavailable(&cx, fault)))
}

fn pass_gate(cx: Context<Cloudflare>, request: Request) -> Answer {
    let (platform, received) = (cx.platform.clone(), Clone::clone(&request));
    let decision = Box::pin(async move {
        match gate::decide(&cx, |forward| origin::send_ahead(&cx, &request, forward)).await {
            Ok(Passage::Send(forward)) => Ok(origin::send(&cx, &request, &forward)),
            Ok(Passage::Release(held)) => Ok(held.release()),
            Err(response) => http::to_js(&refusal(&cx, response)),
        }
    });
    eager::run(decision, Box::new(move |rest| platform.answer_later(&received, rest)))
}

#[event(scheduled)]
async fn scheduled(_event: ScheduledEvent, env: Env, _execution: ScheduleContext) {
    let platform = Cloudflare::without_request(env);
    let line = match isolate::current(&platform) {
        Err(problems) => SettingError::log_line(&problems),
        Ok(isolate) => match prune(&platform, &isolate.config).await {
            Ok(rows) => {
                isolate.review_catalog(&platform).await;
                isolate.verifier.revocations.overflows(&platform).await;
                LogLine { cause: Some(format!("{rows} expired rows")), ..LogLine::info("pruned") }
            }
            Err(fault) => LogLine::fault(&fault),
        },
    };
    line.write(&platform);
}
