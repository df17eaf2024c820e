//! The request that the host is serving.

use edge_core::http::message::{Head, Response};
use edge_core::platform::log::LogLine;
use edge_core::platform::{Fault, Platform};
use edge_gate::config::SettingError;
use edge_gate::context::Context;
use wasm_bindgen::prelude::*;

use crate::isolate;

const USUAL_HEAD_BYTES: usize = 2048;
const REQUEST_ID_BYTES: usize = 36;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn describe(buffer: &mut [u8]) -> usize;
}

/// Gives the answer to send instead if the settings or the URL cannot be read.
pub fn context<P: Platform>(platform: P) -> Result<Context<P>, Response> {
    let (head, request_id) = head_and_id().unwrap_or_default();
    let refuse = |line: LogLine<'_>, message| {
        let status = line.status.unwrap_or(500);
        LogLine { request_id: Some(&request_id), ..line }.write(&platform);
        Response::error(status, message).with("x-request-id", &request_id)
    };
    let isolate = isolate::current().map_err(|problems| {
        let message = "The service is not set up correctly. See its log.";
        refuse(SettingError::log_line(&problems), message)
    })?;
    let head = Head::parse(head).ok_or_else(|| {
        refuse(LogLine::unserved(400, "unreadable URL"), "The URL could not be read.")
    })?;
    Ok(Context::new(platform, isolate, head, request_id))
}

/// The host fills a buffer of ours, because a string is copied into Wasm a character at a time.
fn head_and_id() -> Option<(String, String)> {
    let mut text = vec![0; USUAL_HEAD_BYTES];
    loop {
        let length = describe(&mut text);
        let has_fitted = length <= text.len();
        text.resize(length, 0);
        if has_fitted {
            let id = text.split_off(length.checked_sub(REQUEST_ID_BYTES)?);
            return String::from_utf8(text).ok().zip(String::from_utf8(id).ok());
        }
    }
}

/// What happened to a request that was waiting in an instance when that trapped.
pub fn interruption() -> Fault {
    Fault::Runtime("the Wasm instance trapped while this request was waiting".into())
}
