//! Encodings, spellings, and text that is secret.

pub mod encoding;
pub mod secret;
pub mod spelling;
