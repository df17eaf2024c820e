//! Webhooks, mail and the signatures of passkeys.

use wasm_bindgen::prelude::*;
use worker::Env;
use worker::js_sys::futures::JsFuture;
use worker::js_sys::{Promise, Uint8Array};

use super::bindings::{Cloudflare, message};
use crate::platform::Fault;
use crate::platform::outbound::{
    HttpClient, Mailer, OutboundRequest, OutboundResponse, Signatures,
};
use crate::text::encoding::json;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = call)]
    fn call_js(json: &str) -> Promise;
    #[wasm_bindgen(js_name = sendMail)]
    fn send_mail(env: &Env, message: &str) -> Promise;
    #[wasm_bindgen(js_name = isSigned)]
    fn is_signed(jwk: &str, message: &Uint8Array, signature: &Uint8Array) -> Promise;
}

impl HttpClient for Cloudflare {
    async fn send(&self, call: &OutboundRequest<'_>) -> Option<OutboundResponse> {
        serde_json::from_str(&JsFuture::from(call_js(&json(call))).await.ok()?.as_string()?).ok()
    }
}

impl Mailer for Cloudflare {
    async fn send_mail(&self, mail: &str) -> Result<(), Fault> {
        let sent = JsFuture::from(send_mail(self.env(), mail)).await;
        sent.map(drop).map_err(|thrown| Fault::Runtime(format!("MAIL: {}", message(&thrown))))
    }
}

impl Signatures for Cloudflare {
    async fn is_signed(&self, jwk: &str, message: &[u8], signature: &[u8]) -> bool {
        // Copies, since Wasm memory may move while the key is imported.
        let verdict = is_signed(jwk, &message.into(), &signature.into());
        JsFuture::from(verdict).await == Ok(JsValue::TRUE)
    }
}
