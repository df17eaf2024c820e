//! The authorization endpoint (RFC 6749 §4.1.1): a signed-in browser gets a code for an app. What a person
//! sees on the way is in `pages`.

pub mod callback;
pub mod client;
pub mod consent;
pub mod decision;
pub mod error;
pub mod request;
