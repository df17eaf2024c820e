//! RSA keys as settings give them. They are only read here; the platform does the arithmetic.

use base64ct::{Base64, Encoding};
use pkcs1::der::{Decode, Encode};
use pkcs8::PrivateKeyInfo;
use serde::{Deserialize, Serialize};

use super::fault::Fault;
use crate::text::encoding::{base64url, digest, from_base64url};

/// RSASSA-PKCS1-v1_5 with SHA-256.
pub trait Rsa {
    async fn verify(
        &self,
        key: &PublicKey,
        message: &[u8],
        signature: &[u8],
    ) -> Result<bool, Fault>;
}

/// The gate has none.
pub trait RsaSigner {
    async fn sign(&self, key: &PrivateKey, message: &[u8]) -> Result<Vec<u8>, Fault>;
}

/// RFC 7518 §3.3 asks for 2048 bits. Past 4096, signatures crowd the claims out of a token.
const MODULUS_BYTES: std::ops::RangeInclusive<usize> = 256..=512;

/// Serialises as a member of a JWKS (RFC 7517).
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct PublicKey {
    kty: &'static str,
    r#use: &'static str,
    alg: &'static str,
    /// The RFC 7638 thumbprint.
    pub kid: String,
    pub n: String,
    pub e: String,
}

impl PublicKey {
    fn new(modulus: &[u8], exponent: &[u8]) -> Result<Self, &'static str> {
        let (modulus, exponent) = (without_leading_zeros(modulus), without_leading_zeros(exponent));
        if !MODULUS_BYTES.contains(&modulus.len()) {
            return Err("has an RSA key outside 2048 to 4096 bits");
        }
        if exponent == [1] || exponent.last().is_none_or(|low| low % 2 == 0) {
            return Err("has an RSA key with an unusable exponent");
        }
        let (n, e) = (base64url(modulus), base64url(exponent));
        let kid = digest(&format!(r#"{{"e":"{e}","kty":"RSA","n":"{n}"}}"#));
        Ok(Self { kty: "RSA", r#use: "sig", alg: "RS256", kid, n, e })
    }

    pub fn from_jwks(text: &str) -> Result<Vec<Self>, &'static str> {
        #[derive(Deserialize)]
        struct Jwks {
            keys: Vec<Jwk>,
        }
        #[derive(Deserialize)]
        struct Jwk {
            kty: String,
            n: String,
            e: String,
            d: Option<serde::de::IgnoredAny>,
        }
        const MALFORMED: &str = "is not a JWKS of RSA keys";
        let jwks: Jwks = serde_json::from_str(text).map_err(|_| MALFORMED)?;
        let read = |jwk: Jwk| match (from_base64url(&jwk.n), from_base64url(&jwk.e)) {
            _ if jwk.d.is_some() => Err("contains a private key"),
            (Some(n), Some(e)) if jwk.kty == "RSA" => Self::new(&n, &e),
            _ => Err(MALFORMED),
        };
        jwks.keys.into_iter().map(read).collect()
    }
}

fn without_leading_zeros(mut number: &[u8]) -> &[u8] {
    while let [0, rest @ ..] = number {
        number = rest;
    }
    number
}

pub struct PrivateKey {
    pkcs1: Vec<u8>,
    pub public: PublicKey,
}

impl PrivateKey {
    /// Reads PKCS #8 or PKCS #1. Line ends may be real, written as `\n`, or lost on the way.
    pub fn from_pem(pem: &str) -> Result<Self, &'static str> {
        const MALFORMED: &str = "is not an RSA private key in PEM form";
        if pem.contains("ENCRYPTED") && pem.contains("Proc-Type") || pem.contains("BEGIN ENCRYPTED")
        {
            return Err("is protected by a passphrase");
        }
        let body =
            pem.split("-----").nth(2).ok_or(MALFORMED)?.replace("\\n", "").replace("\\r", "");
        let body: String = body.split_whitespace().collect();
        let der = Base64::decode_vec(&body).map_err(|_| MALFORMED)?;
        let pkcs1 = match PrivateKeyInfo::from_der(&der) {
            Ok(info) if info.algorithm.oid == pkcs1::ALGORITHM_OID => info.private_key,
            _ => &der,
        };
        let key = pkcs1::RsaPrivateKey::from_der(pkcs1).map_err(|_| MALFORMED)?;
        Ok(Self {
            public: PublicKey::new(key.modulus.as_bytes(), key.public_exponent.as_bytes())?,
            pkcs1: pkcs1.to_vec(),
        })
    }

    /// Made on demand, which keeps the encoder out of the gate. It fails for no key that could be read.
    pub fn expose_pkcs8(&self) -> Vec<u8> {
        PrivateKeyInfo::new(pkcs1::ALGORITHM_ID, &self.pkcs1).to_der().unwrap_or_default()
    }
}

/// The key that signs, and every key that verifies.
pub struct KeySet {
    pub signing: PrivateKey,
    public: Vec<PublicKey>,
}

impl KeySet {
    pub fn new(signing: PrivateKey, others: Vec<PublicKey>) -> Self {
        let mut public = vec![signing.public.clone()];
        for key in others {
            if !public.contains(&key) {
                public.push(key);
            }
        }
        Self { signing, public }
    }

    pub fn public(&self) -> &[PublicKey] {
        &self.public
    }
}
