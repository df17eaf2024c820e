//! The grants (RFC 6749 §4.1, §4.3, §4.4 and §6), a browser's sign-in, and the end of a login session.
//!
//! Each grant reads all that it needs in one batch and then judges it in the contract's order:
//! client, remaining fields, credentials.

pub mod browser;
pub mod client_auth;
pub mod code_exchange;
mod error;
pub mod logout;
pub mod machine;
pub mod refresh;
pub mod scopes;
pub mod sign_in;
mod start;
mod tokens;

pub use self::error::{GrantError, RefreshRefusal, retry_after_race};
pub use self::tokens::Tokens;
use self::tokens::{Access, read_log_position};
