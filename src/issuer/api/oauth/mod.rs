//! The OAuth endpoints, and Dotkernel's form of the token endpoint.

pub mod client_credentials;
pub mod discovery;
pub(super) mod error;
pub(super) mod inspect;
pub mod register;
pub(super) mod token;
pub mod userinfo;
