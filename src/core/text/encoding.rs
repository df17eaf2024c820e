//! Small conversions that several modules share.

use base64ct::{Base64UrlUnpadded, Encoding};
use caseless::Caseless;
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use serde::Serialize;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub fn base64url(bytes: &[u8]) -> String {
    Base64UrlUnpadded::encode_string(bytes)
}

pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    Base64UrlUnpadded::decode_vec(text).ok()
}

/// SHA-256 in base64url. Hides its input only if that cannot be guessed.
pub fn digest(text: &str) -> String {
    base64url(&Sha256::digest(text))
}

pub fn equal_in_constant_time(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

/// One spelling for all texts that differ only in letter case or composition (Unicode D145).
pub fn fold(text: &str) -> String {
    composed(decomposed(text.chars()).default_case_fold()).collect()
}

/// Normalisation Form C.
pub fn composed(text: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    const NFC: &ComposingNormalizerBorrowed<'_> = &ComposingNormalizerBorrowed::new_nfc();
    NFC.normalize_iter(text)
}

/// Normalisation Form D.
pub fn decomposed(text: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    const NFD: &DecomposingNormalizerBorrowed<'_> = &DecomposingNormalizerBorrowed::new_nfd();
    NFD.normalize_iter(text)
}

/// Serialising fails only for maps whose keys are not text, and we have none.
pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// The start of `text`, for quoting a caller's input in a message or a log line.
pub fn excerpt(text: &str, characters: usize) -> &str {
    text.char_indices().nth(characters).and_then(|(end, _)| text.get(..end)).unwrap_or(text)
}
