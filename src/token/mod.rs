//! Tokens: how they are made, checked and voided.

pub mod access;
pub mod error;
pub mod follower;
pub mod refresh;
pub mod revocation;
pub mod session;
pub mod verifier;
