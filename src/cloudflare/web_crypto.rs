//! RSA through WebCrypto, which is native and constant-time where Wasm would be neither.

use std::cell::RefCell;

use wasm_bindgen::prelude::*;
use worker::js_sys::{Array, JSON, Promise, Uint8Array};

use super::bindings::{Cloudflare, message};
use super::eager::settled;
use crate::platform::rsa::{PrivateKey, PublicKey};
use crate::platform::{Fault, Rsa};
use crate::text::encoding::json;

const SCHEME: &str = "RSASSA-PKCS1-v1_5";

#[wasm_bindgen(js_namespace = ["crypto", "subtle"])]
extern "C" {
    #[wasm_bindgen(catch, js_name = importKey)]
    fn import_key(
        format: &str,
        key: &JsValue,
        algorithm: &JsValue,
        extractable: bool,
        usages: &Array,
    ) -> Result<Promise, JsValue>;
    #[wasm_bindgen(catch)]
    fn sign(scheme: &str, key: &JsValue, message: &[u8]) -> Result<Promise, JsValue>;
    #[wasm_bindgen(catch)]
    fn verify(
        scheme: &str,
        key: &JsValue,
        signature: &[u8],
        message: &[u8],
    ) -> Result<Promise, JsValue>;
}

thread_local! {
    /// Usage, thumbprint and `CryptoKey`. Only keys from the settings get here.
    static IMPORTED: RefCell<Vec<(&'static str, String, JsValue)>> = RefCell::default();
}

fn recall(usage: &str, kid: &str) -> Option<JsValue> {
    IMPORTED.with_borrow(|keys| {
        keys.iter().find(|key| key.0 == usage && key.1 == kid).map(|key| key.2.clone())
    })
}

async fn import(
    usage: &'static str,
    kid: &str,
    format: &str,
    material: JsValue,
) -> Result<JsValue, JsValue> {
    let algorithm = JSON::parse(&format!(r#"{{"name":"{SCHEME}","hash":"SHA-256"}}"#))?;
    let key =
        settled(import_key(format, &material, &algorithm, false, &Array::of1(&usage.into()))?)
            .await?;
    if recall(usage, kid).is_none() {
        IMPORTED.with_borrow_mut(|keys| keys.push((usage, kid.to_owned(), key.clone())));
    }
    Ok(key)
}

fn fault(thrown: JsValue) -> Fault {
    Fault::Runtime(format!("WebCrypto: {}", message(&thrown)))
}

impl Rsa for Cloudflare {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
        let signature = async {
            let key = match recall("sign", &key.public.kid) {
                Some(key) => key,
                None => {
                    import(
                        "sign",
                        &key.public.kid,
                        "pkcs8",
                        Uint8Array::from(key.expose_pkcs8()).into(),
                    )
                    .await?
                }
            };
            settled(sign(SCHEME, &key, message)?).await
        };
        Ok(Uint8Array::new(&signature.await.map_err(fault)?).to_vec())
    }

    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        let verdict = async {
            let key = match recall("verify", &key.kid) {
                Some(key) => key,
                None => import("verify", &key.kid, "jwk", JSON::parse(&json(key))?).await?,
            };
            settled(verify(SCHEME, &key, signature, message)?).await
        };
        Ok(verdict.await.map_err(fault)? == JsValue::TRUE)
    }
}
