//! OAuth2 tokens and a Bearer-token gate for an API, as a Cloudflare Worker.
//!
//! ```text
//! sign-in   client -> api -> grant -> D1 (accounts, login sessions) + KV (refresh tokens)
//! request   client -> gate: who is it? may they? -> origin, with identity headers
//! ```
//!
//! Only `cloudflare` does I/O. Everything else reaches storage, RSA, time and randomness through
//! the traits in [`platform`], and so runs on the host too. The modules are in layers, which
//! docs/architecture.md lists: each uses only those below it.

#![deny(unsafe_code)]
#![allow(async_fn_in_trait, reason = "an isolate has one thread, so no future needs to be Send")]

pub mod account_changes;
pub mod api;
pub mod audit;
pub mod config;
pub mod context;
pub mod dispatch;
pub mod gate;
pub mod grant;
pub mod http;
pub mod identity;
pub mod mail;
pub mod operator;
pub mod pages;
pub mod platform;
pub mod policy;
pub mod proof;
pub mod prune;
pub mod text;
pub mod token;

#[cfg(target_arch = "wasm32")]
mod cloudflare;
