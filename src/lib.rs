//! OAuth2 tokens and a Bearer-token gate for an API, as a Cloudflare Worker.
//!
//! ```text
//! sign-in   client -> api -> grant -> D1 (accounts, login sessions) + KV (refresh tokens)
//! request   client -> gate: who is it? may they? -> origin, with identity headers
//! ```
//!
//! Only `cloudflare` does I/O. Everything else reaches storage, RSA, time and randomness through
//! the traits in [`platform`], and so runs on the host too.

#![deny(unsafe_code)]
#![allow(async_fn_in_trait, reason = "an isolate has one thread, so no future needs to be Send")]

pub mod api;
pub mod audit;
pub mod config;
pub mod context;
pub mod encoding;
pub mod gate;
pub mod grant;
pub mod identity;
pub mod log;
pub mod message;
pub mod operator;
pub mod platform;
pub mod prune;
pub mod secret;
pub mod sql;
pub mod token;

#[cfg(target_arch = "wasm32")]
mod cloudflare;
