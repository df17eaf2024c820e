//! Webhooks, mail and the signatures of passkeys.

use edge_bindings::tasks::{Promise, settled};
use edge_core::platform::Fault;
use edge_core::text::encoding::json;
use edge_issuer::platform::outbound::{OutboundRequest, OutboundResponse};
use edge_issuer::platform::{HttpClient, Mailer, Signatures};
use wasm_bindgen::prelude::*;

use crate::platform::Cloudflare;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn send(request: &str) -> Promise;
    #[wasm_bindgen(js_name = sendMail)]
    fn send_mail(message: &str) -> Promise;
    #[wasm_bindgen(js_name = isSigned)]
    fn is_signed(jwk: &str, message: &[u8], signature: &[u8]) -> Promise;
}

impl HttpClient for Cloudflare {
    async fn send(&self, request: &OutboundRequest<'_>) -> Option<OutboundResponse> {
        serde_json::from_str(&settled(send(&json(request))).await.ok()?.value().as_string()?).ok()
    }
}

impl Mailer for Cloudflare {
    async fn send_mail(&self, mail: &str) -> Result<(), Fault> {
        let sent = settled(send_mail(mail)).await;
        sent.map(drop).map_err(|message| Fault::Runtime(format!("MAIL: {message}")))
    }
}

impl Signatures for Cloudflare {
    async fn is_signed(&self, jwk: &str, message: &[u8], signature: &[u8]) -> bool {
        let verdict = settled(is_signed(jwk, message, signature)).await;
        verdict.is_ok_and(|verdict| verdict.value().as_bool() == Some(true))
    }
}
