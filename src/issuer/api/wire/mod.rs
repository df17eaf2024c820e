//! Every field that an endpoint takes or gives, each stated once.

pub mod accounts;
pub mod audit;
pub mod catalog;
pub mod clients;
pub mod common;
pub mod credentials;
pub mod discovery;
pub mod import;
pub mod tokens;
