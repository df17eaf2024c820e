//! The platform of one invocation: its bindings, its clock, randomness and the console.

use std::rc::Rc;

use wasm_bindgen::prelude::*;
use worker::js_sys::futures::{JsFuture, future_to_promise};
use worker::js_sys::{self, Array, Function, Promise, Reflect};
use worker::web_sys::{Request, console};
use worker::{Env, worker_sys};

use crate::platform::log::Level;
use crate::platform::{Clock, Entropy, Fault, Hashing, Runtime};

const LIMITER_BINDING: &str = "SIGN_IN_LIMITER";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = setTimeout)]
    fn set_timeout(callback: &Function, milliseconds: u32) -> JsValue;
    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(timer: &JsValue);
}

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = unlessTrapped)]
    fn unless_trapped(task: &Promise) -> Promise;
    #[wasm_bindgen(js_name = answerOf)]
    fn answer_of(task: &Promise, request: &Request, env: &Env) -> JsValue;
}

/// A `Response`, or a promise of one. An error makes the runtime answer 500.
pub type Answer = Result<JsValue, JsValue>;

#[derive(Clone)]
pub struct Cloudflare(Rc<(Env, Option<worker_sys::Context>)>);

impl Cloudflare {
    pub fn new(env: Env, execution: worker_sys::Context) -> Self {
        Self(Rc::new((env, Some(execution))))
    }

    /// For work that is awaited to its end, and so needs nothing kept alive.
    pub fn without_request(env: Env) -> Self {
        Self(Rc::new((env, None)))
    }

    pub fn env(&self) -> &Env {
        &self.0.0
    }

    /// Runs `work` to its end even if the client leaves. An abandoned future would stop between two
    /// writes, and its memory would never be freed.
    fn see_through(
        &self,
        work: impl Future<Output = Answer> + 'static,
    ) -> Result<Promise, JsValue> {
        let promise = unless_trapped(&future_to_promise(work));
        if let Some(execution) = &self.0.1 {
            execution.wait_until(&promise)?;
        }
        Ok(promise)
    }

    /// Gives a promise of the answer that `work` makes, or of a 503 if the instance traps first.
    pub fn answer_later(
        &self,
        request: &Request,
        work: impl Future<Output = Answer> + 'static,
    ) -> Answer {
        // In a list, or the task would wait for the origin too, and a trap would fail that answer.
        let task = self.see_through(async { Ok(Array::of1(&work.await?).into()) })?;
        Ok(answer_of(&task, request, self.env()))
    }
}

/// The binding or variable of this name, if there is one.
pub fn lookup(env: &Env, name: &str) -> Option<JsValue> {
    Reflect::get(env, &name.into()).ok().filter(|value| !value.is_null_or_undefined())
}

/// The text of something that JavaScript threw.
pub fn message(thrown: &JsValue) -> String {
    match thrown.dyn_ref::<js_sys::Error>() {
        Some(error) => error.message().into(),
        None => thrown.as_string().unwrap_or_else(|| "an unknown error".to_owned()),
    }
}

/// The clock and the randomness, which need no invocation.
pub struct System;

impl Clock for System {
    fn now_ms(&self) -> i64 {
        js_sys::Date::now() as i64
    }

    async fn sleep(&self, milliseconds: u32) {
        // Not `worker::Delay`, which wakes only its first poller. The gate's first poll has no waker.
        let mut timer = None;
        let promise = Promise::new(&mut |resolve, _| {
            timer = Some(Timer { id: set_timeout(&resolve, milliseconds), resolve });
        });
        let _ = JsFuture::from(promise).await;
    }
}

/// A promise that never settles never frees its future, so a timer that is given up settles its own.
struct Timer {
    id: JsValue,
    resolve: Function,
}

impl Drop for Timer {
    fn drop(&mut self) {
        clear_timeout(&self.id);
        let _ = self.resolve.call0(&JsValue::UNDEFINED);
    }
}

impl Entropy for System {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        getrandom::getrandom(&mut bytes).map_err(|_| Fault::Runtime("no randomness".into()))?;
        Ok(bytes)
    }
}

impl Hashing for System {}

impl Hashing for Cloudflare {}

impl Clock for Cloudflare {
    fn now_ms(&self) -> i64 {
        System.now_ms()
    }

    async fn sleep(&self, milliseconds: u32) {
        System.sleep(milliseconds).await;
    }
}

impl Entropy for Cloudflare {
    fn random<const N: usize>(&self) -> Result<[u8; N], Fault> {
        System.random()
    }
}

impl Runtime for Cloudflare {
    fn log(&self, level: Level, line: &str) {
        let write = match level {
            Level::Info => console::log_1,
            Level::Warn => console::warn_1,
            Level::Error => console::error_1,
        };
        write(&line.into());
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        // The task runs whether or not the runtime agrees to wait for it.
        let _ = self.see_through(async {
            task.await;
            Ok(JsValue::UNDEFINED)
        });
    }

    async fn within_rate_limit(&self, key: &str) -> Result<bool, Fault> {
        let Some(limiter) = lookup(self.env(), LIMITER_BINDING) else {
            return Ok(true);
        };
        // `Env::rate_limiter` goes by a class name that Miniflare's binding does not have.
        let outcome = limiter.unchecked_into::<worker::RateLimiter>().limit(key.to_owned()).await;
        outcome
            .map(|outcome| outcome.success)
            .map_err(|error| Fault::Runtime(format!("{LIMITER_BINDING}: {error}")))
    }
}
