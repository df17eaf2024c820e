//! `TOKEN_SECRET`. Each use has its own label, so no output can stand in for another.

use hmac::{Hmac, Mac};
use sha2::Sha256;

use crate::text::secret::Secret;

#[derive(Clone)]
pub struct TokenSecret(Hmac<Sha256>);

impl TokenSecret {
    pub fn new(secret: &Secret) -> Option<Self> {
        Hmac::new_from_slice(secret.expose().as_bytes()).ok().map(Self)
    }

    fn mac(&self, label: &str, message: &[u8]) -> Hmac<Sha256> {
        self.0.clone().chain_update(label).chain_update([0]).chain_update(message)
    }

    pub fn derive(&self, label: &str, message: &[u8]) -> [u8; 32] {
        self.mac(label, message).finalize().into_bytes().into()
    }

    /// Compares in constant time.
    pub fn has_derived(&self, label: &str, message: &[u8], output: &[u8]) -> bool {
        self.mac(label, message).verify_slice(output).is_ok()
    }
}
