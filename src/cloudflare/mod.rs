//! The entry points, and all I/O: D1, KV, WebCrypto and the fetch to the origin.

mod bindings;
mod exports;
mod http;
mod isolate;
mod origin;
mod storage;
mod web_crypto;

use std::task::{self, Poll, Waker};

use wasm_bindgen::prelude::*;
use worker::web_sys::Request;
use worker::{Env, ScheduleContext, ScheduledEvent, event, worker_sys};

use self::bindings::Cloudflare;
use crate::api::{self, Destination};
use crate::context::Context;
use crate::gate;
use crate::log::Line;
use crate::message::Response;
use crate::prune::prune;

/// A `Response`, or a promise of one. An error makes the runtime answer 500.
type Answer = Result<JsValue, JsValue>;

/// Not `#[event(fetch)]`, which would make a task and a promise of every request.
#[wasm_bindgen]
pub fn fetch(request: Request, env: Env, execution: worker_sys::Context) -> Answer {
    let cx = match context(Cloudflare::new(env, execution), &request, http::new_request_id()) {
        Ok(cx) => cx,
        Err(response) => return http::to_js(&response),
    };
    match api::destination(&cx.head, cx.config().cors.is_some()) {
        Destination::Preflight(response) => http::to_js(&cx.finish(response)),
        Destination::Worker(route) => cx.platform.clone().see_through(async move {
            let body = http::read_body(&request, route.body_limit()).await;
            http::to_js(&cx.finish(api::respond(&cx, route, body).await))
        }),
        Destination::Origin => pass_gate(cx, request),
    }
}

/// A warm request waits for nothing, so its first poll is its last.
fn pass_gate(cx: Context<Cloudflare>, request: Request) -> Answer {
    let platform = cx.platform.clone();
    let mut decision = Box::pin(async move {
        match gate::decide(&cx).await {
            Ok(forward) => Ok(origin::send(&cx, &request, &forward)),
            Err(response) => http::to_js(&cx.finish(response)),
        }
    });
    match decision.as_mut().poll(&mut task::Context::from_waker(Waker::noop())) {
        Poll::Ready(answer) => answer,
        Poll::Pending => platform.see_through(decision),
    }
}

/// Gives the answer to send instead if the settings or the URL cannot be read.
fn context(
    platform: Cloudflare,
    request: &Request,
    request_id: String,
) -> Result<Context<Cloudflare>, Response> {
    let refuse = |line: Line<'_>, message| {
        let status = line.status.unwrap_or(500);
        Line { request_id: Some(&request_id), ..line }.write(&platform);
        Response::error(status, message).with("x-request-id", &request_id)
    };
    let isolate = isolate::current(platform.env()).map_err(|problems| {
        refuse(Line::bad_setting(&problems), "The service is not set up correctly. See its log.")
    })?;
    let head = http::head(request).ok_or_else(|| {
        refuse(Line::unserved(400, "unreadable URL"), "The URL could not be read.")
    })?;
    Ok(Context::new(platform, isolate, head, request_id))
}

#[event(scheduled)]
async fn scheduled(_event: ScheduledEvent, env: Env, _execution: ScheduleContext) {
    let platform = Cloudflare::without_request(env);
    let line = match isolate::current(platform.env()) {
        Err(problems) => Line::bad_setting(&problems),
        Ok(isolate) => match prune(&platform, &isolate.config).await {
            Ok(rows) => {
                Line { cause: Some(format!("{rows} expired rows")), ..Line::info("pruned") }
            }
            Err(fault) => Line::fault(&fault),
        },
    };
    line.write(&platform);
}
