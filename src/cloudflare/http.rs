//! Between the runtime's requests and responses and ours.

use wasm_bindgen::prelude::*;
use worker::js_sys::futures::JsFuture;
use worker::js_sys::{Promise, Uint8Array};
use worker::web_sys::{self, Headers, Request, ResponseInit};

use super::bindings::Answer;
use crate::http::message::{Body, BodyError, BodyLimit, Head, Response};

const USUAL_HEAD_BYTES: usize = 4096;

// entry.js lists the functions of `host`.
#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn describe(request: &Request, buffer: &mut [u8]) -> usize;
    #[wasm_bindgen(js_name = readUpTo)]
    fn read_up_to(request: &Request, limit: usize, takes_multipart: bool) -> Promise;
}

#[wasm_bindgen(js_namespace = crypto)]
extern "C" {
    #[wasm_bindgen(js_name = randomUUID)]
    pub fn new_request_id() -> String;
}

/// JavaScript fills a buffer of ours, because a returned string is copied a character at a time.
pub fn head(request: &Request) -> Option<Head> {
    let mut text = vec![0; USUAL_HEAD_BYTES];
    loop {
        let length = describe(request, &mut text);
        let has_fitted = length <= text.len();
        text.resize(length, 0);
        if has_fitted {
            return Head::parse(String::from_utf8(text).ok()?);
        }
    }
}

pub async fn read_body(request: &Request, allowed: BodyLimit) -> Body {
    let BodyLimit { bytes: limit, takes_multipart } = allowed;
    let bytes = JsFuture::from(read_up_to(request, limit, takes_multipart))
        .await
        .map_err(|_| BodyError::Interrupted)?;
    let error =
        if bytes.is_null() { BodyError::TooLarge { limit } } else { BodyError::BadMultipart };
    bytes.dyn_ref().map(Uint8Array::to_vec).ok_or(error)
}

pub fn to_js(response: &Response) -> Answer {
    let headers = Headers::new()?;
    for (name, value) in &response.headers {
        headers.append(name, value)?;
    }
    let init = ResponseInit::new();
    init.set_status(response.status);
    init.set_headers(&headers);
    web_sys::Response::new_with_opt_str_and_init(response.body.as_deref(), &init).map(JsValue::from)
}
