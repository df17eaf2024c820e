//! Tokens: how they are made, checked and voided.

pub mod access;
pub mod authorization_code;
pub mod cookie;
pub mod error;
pub mod id_token;
mod jws;
pub mod log_copy;
pub mod mail_link;
pub mod methods;
pub mod refresh;
pub mod revocable;
pub mod revocation;
pub mod revocation_cache;
pub mod sealed;
pub mod secret;
pub mod session;
pub mod session_end;
mod shared_copy;
pub mod verifier;
