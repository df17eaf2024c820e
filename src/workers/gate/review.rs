//! The way back into the gate for an answer of the origin that is not ordinary.

use edge_bindings::{Workers, request};
use edge_core::text::encoding::json;
use edge_gate::answer::{self, AnswerHead, OriginFailure, Review, Sent};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    /// The headers that the gate set for the origin, by name.
    pub type SentHeaders;
    #[wasm_bindgen(method, indexing_getter)]
    fn get(this: &SentHeaders, name: &str) -> Option<String>;

    pub type Response;
    #[wasm_bindgen(method, getter)]
    fn status(this: &Response) -> u16;
    #[wasm_bindgen(method, getter)]
    fn headers(this: &Response) -> Headers;

    type Headers;
    #[wasm_bindgen(method)]
    fn get(this: &Headers, name: &str) -> Option<String>;
    #[wasm_bindgen(method, js_name = getSetCookie)]
    fn cookies(this: &Headers) -> Vec<String>;
}

/// `response` is `None` if the origin gave none. No task waits for the origin, so a client that leaves
/// strands nothing, and this also works in the instance that follows a trap.
#[wasm_bindgen]
pub fn review(sent: &SentHeaders, response: Option<Response>, is_too_slow: bool) -> String {
    let sent = Sent {
        account_id: sent.get("x-auth-id"),
        client_id: sent.get("x-auth-client"),
        kind: sent.get("x-auth-kind").unwrap_or_default(),
    };
    let failure = if is_too_slow { OriginFailure::TooSlow } else { OriginFailure::Unreachable };
    let outcome = response.as_ref().map(head_of).ok_or(failure);
    let review = |cx| answer::review(&cx, &sent, outcome);
    json(&request::context(Workers).map_or_else(Review::Answer, review))
}

fn head_of(response: &Response) -> AnswerHead {
    let headers = response.headers();
    AnswerHead {
        status: response.status(),
        server: headers.get("server"),
        location: headers.get("location"),
        cache_control: headers.get("cache-control"),
        opener_policy: headers.get(answer::OPENER_POLICY),
        cookies: headers.cookies(),
    }
}
