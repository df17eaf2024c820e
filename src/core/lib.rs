//! What the gate and the issuer share: encodings, HTTP types, the names of callers, access tokens and
//! their revocation.
//!
//! No crate outside `src/workers` does I/O. Storage, RSA and time are reached through the traits in
//! [`platform`], so all the rules also run in host tests.

pub mod http;
pub mod identity;
pub mod platform;
pub mod text;
pub mod token;
