//! RSA through WebCrypto, which is native and constant-time where Wasm would be neither.

use std::cell::RefCell;

use edge_core::platform::rsa::{PrivateKey, PublicKey};
use edge_core::platform::{Fault, Rsa};
use edge_core::text::encoding::json;
use wasm_bindgen::prelude::*;

use crate::Workers;
use crate::tasks::{Outcome, Promise, settled};

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = importPublicKey)]
    fn import_public_key(jwk: &str) -> Promise;
    #[wasm_bindgen(js_name = importPrivateKey)]
    fn import_private_key(pkcs8: &[u8]) -> Promise;
    fn verify(key: &JsValue, message: &[u8], signature: &[u8]) -> Promise;
    #[wasm_bindgen(js_name = sign)]
    fn sign_with(key: &JsValue, message: &[u8]) -> Promise;
}

#[derive(Clone, Copy, PartialEq)]
enum Usage {
    Sign,
    Verify,
}

thread_local! {
    /// Usage, thumbprint and `CryptoKey`. Only keys from the settings get here.
    static IMPORTED: RefCell<Vec<(Usage, String, JsValue)>> = const { RefCell::new(Vec::new()) };
}

fn recall(usage: Usage, kid: &str) -> Option<JsValue> {
    IMPORTED.with_borrow(|keys| {
        keys.iter().find(|key| key.0 == usage && key.1 == kid).map(|key| key.2.clone())
    })
}

async fn imported(
    usage: Usage,
    kid: &str,
    import: impl FnOnce() -> Promise,
) -> Result<JsValue, Fault> {
    if let Some(key) = recall(usage, kid) {
        return Ok(key);
    }
    let key = outcome(import()).await?.value();
    if recall(usage, kid).is_none() {
        IMPORTED.with_borrow_mut(|keys| keys.push((usage, kid.to_owned(), key.clone())));
    }
    Ok(key)
}

async fn outcome(promise: Promise) -> Result<Outcome, Fault> {
    settled(promise).await.map_err(|message| Fault::Runtime(format!("WebCrypto: {message}")))
}

pub async fn sign(key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault> {
    let import = || import_private_key(&key.expose_pkcs8());
    let key = imported(Usage::Sign, &key.public.kid, import).await?;
    let signature = outcome(sign_with(&key, message)).await?.bytes();
    signature.ok_or_else(|| Fault::Runtime("WebCrypto gave no signature".into()))
}

impl Rsa for Workers {
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault> {
        let key = imported(Usage::Verify, &key.kid, || import_public_key(&json(key))).await?;
        Ok(outcome(verify(&key, message, signature)).await?.value().as_bool() == Some(true))
    }
}
