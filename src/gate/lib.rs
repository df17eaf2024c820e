//! The gate in front of the origin: who is calling, may they, and what is the origin told?
//!
//! Start with [`plan::decide`]. This crate cannot import the issuer, and knows of it only which paths
//! are its own.

mod admission;
pub mod answer;
mod assertion;
mod caching;
pub mod config;
pub mod context;
pub mod cookies;
mod dropped;
pub mod entitlement;
pub mod forward;
pub mod own_paths;
pub mod plan;
pub mod policy;
mod preflight;
pub mod public_headers;
mod read_ahead;
pub mod refusal;
pub mod session_cookie;
