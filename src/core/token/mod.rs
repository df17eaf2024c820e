//! Access tokens and session cookies: how they are made, checked and revoked.

pub mod access;
pub mod cookie;
pub mod error;
pub mod jws;
pub mod log_copy;
pub mod methods;
pub mod revocable;
pub mod revocation;
pub mod revocation_cache;
pub mod secret;
mod shared_copy;
pub mod verifier;

/// How refresh tokens begin: those for the whole site, and those for one resource.
pub const REFRESH_PREFIXES: [&str; 2] = ["ear1_", "ear2_"];
