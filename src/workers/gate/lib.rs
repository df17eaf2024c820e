//! The entry points of the gate's Wasm module. Each gives JSON that `src/workers/runtime/plan.ts` describes.

mod review;

use edge_bindings::tasks::{self, Progress, Promise, settled};
use edge_bindings::{Workers, isolate, request};
use edge_core::identity::AccountKind;
use edge_core::platform::{Clock, Fault, Runtime};
use edge_core::text::encoding::json;
use edge_core::text::secret::Secret;
use edge_gate::config::warnings;
use edge_gate::plan::{self, Plan};
use edge_gate::session_cookie::Renewer;
use wasm_bindgen::prelude::*;

/// Longer than a cold start, whose first request must not wait for this code to be compiled.
const WARNINGS_AFTER_MS: u32 = 250;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = sendAhead)]
    fn send_ahead(forward: &str);
    #[wasm_bindgen(js_name = renewCookie)]
    fn renew_cookie(kind: &str) -> Promise;
    #[wasm_bindgen(js_name = settingNames)]
    fn setting_names() -> String;
}

/// The host calls this before anything else, and again whenever it is given another `env`.
#[wasm_bindgen]
pub fn configure() {
    if isolate::load() {
        let isolate = isolate::current();
        Workers.spawn(async move {
            Workers.sleep(WARNINGS_AFTER_MS).await;
            log_warnings(&isolate);
        });
    }
}

#[wasm_bindgen]
pub fn decide() -> Progress {
    tasks::run(async {
        json(&match request::context(Workers) {
            Ok(cx) => plan::decide(&cx, &Issuer, |forward| send_ahead(&json(forward))).await,
            Err(response) => Plan::Answer(response),
        })
    })
}

/// The plan for a request that was waiting in the instance before this one.
#[wasm_bindgen]
pub fn interrupted() -> String {
    let unavailable = |cx| plan::unavailable(&cx, &request::interruption());
    json(&request::context(Workers).map_or_else(Plan::Answer, unavailable))
}

#[wasm_bindgen(js_name = noteRevocations)]
pub fn note_revocations(entries: &str) {
    if let (Ok(isolate), Ok(entries)) = (isolate::current(), serde_json::from_str(entries)) {
        isolate.note_revocations(entries, Workers.now_ms());
    }
}

struct Issuer;

impl Renewer for Issuer {
    async fn renew_cookie(&self, kind: AccountKind) -> Result<Option<Secret>, Fault> {
        let outcome = settled(renew_cookie(kind.as_str())).await.map_err(Fault::Runtime)?;
        let renewal: Result<Option<String>, Fault> =
            (outcome.text().and_then(|text| serde_json::from_str(&text).ok()))
                .ok_or_else(|| Fault::Runtime("the issuer renewed no cookie".into()))?;
        Ok(renewal?.map(Secret::new))
    }
}

#[inline(never)]
fn log_warnings(isolate: &isolate::Loaded) {
    let names: Vec<String> = serde_json::from_str(&setting_names()).unwrap_or_default();
    let about_rules = isolate.iter().flat_map(|isolate| {
        warnings::about_rules(&isolate.config.policy, isolate.config.features.browser)
    });
    for warning in warnings::about_names(&names).into_iter().chain(about_rules) {
        warning.log_line().write(&Workers);
    }
}
