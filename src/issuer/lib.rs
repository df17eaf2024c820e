//! Everything that the Worker answers itself: grants, pages, accounts, mail and management.
//!
//! Start with [`dispatch::respond`]. The modules are in layers, which docs/architecture.md lists, and
//! each uses only those below it.

pub mod account_changes;
pub mod api;
pub mod audit;
pub mod authorization;
pub mod browser_session;
pub mod catalog_warnings;
pub mod context;
pub mod device;
pub mod dispatch;
pub mod fields;
pub mod grant;
pub mod identity;
pub mod log_size;
pub mod mail;
pub mod operator;
pub mod pages;
pub mod platform;
pub mod proof;
pub mod prune;
pub mod token;
