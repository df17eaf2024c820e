//! An authenticator app, and a synced passkey that verifies its user.

use edge_core::text::encoding::{base64url, from_base64url};
use serde_json::json;
use sha2::{Digest, Sha256};
use totp_rs::{Builder, Secret};

use super::client::{HOST, SITE};

/// The user is present and verified, and the key is backed up.
const FLAGS: u8 = 0x1d;
const HAS_CREDENTIAL: u8 = 0x40;
/// In CBOR, up to its 32 bytes.
const ED25519_KEY: [u8; 10] = [0xa4, 1, 1, 3, 0x27, 0x20, 6, 0x21, 0x58, 32];

pub fn totp_code(seed: &str, time: i64) -> String {
    let totp = Builder::new().with_secret(Secret::try_from_base32(seed).unwrap());
    totp.build_noncompliant().generate(time as u64).to_string()
}

/// A digest stands in for Ed25519. A passkey is 32 bytes in base64url, both its id and its key.
pub fn signature(passkey: &str, message: &[u8]) -> Vec<u8> {
    Sha256::new_with_prefix(passkey).chain_update(message).finalize().to_vec()
}

pub fn registration(passkey: &str, challenge: &str) -> String {
    let key = from_base64url(passkey).unwrap();
    let credential = [&[0; 16][..], &[0, 32], &key, &ED25519_KEY, &key].concat();
    let data = [authenticator_data(FLAGS | HAS_CREDENTIAL), credential].concat();
    let object = [&b"\xa1\x68authData\x58"[..], &[data.len() as u8], &data].concat();
    let response = json!({
        "clientDataJSON": base64url(&client_data("webauthn.create", challenge)),
        "attestationObject": base64url(&object),
    });
    json!({ "id": passkey, "response": response }).to_string()
}

pub fn assertion(passkey: &str, challenge: &str, user_id: &str) -> String {
    let (client, data) = (client_data("webauthn.get", challenge), authenticator_data(FLAGS));
    let message = [&data[..], &Sha256::digest(&client)].concat();
    let response = json!({
        "clientDataJSON": base64url(&client),
        "authenticatorData": base64url(&data),
        "signature": base64url(&signature(passkey, &message)),
        "userHandle": base64url(format!("user:{user_id}").as_bytes()),
    });
    json!({ "id": passkey, "response": response }).to_string()
}

fn client_data(ceremony: &str, challenge: &str) -> Vec<u8> {
    json!({ "type": ceremony, "challenge": challenge, "origin": SITE }).to_string().into_bytes()
}

fn authenticator_data(flags: u8) -> Vec<u8> {
    [&Sha256::digest(HOST)[..], &[flags], &[0; 4]].concat()
}
