//! The tokens that only the issuer reads, and the login sessions behind them.

pub mod authorization_code;
pub mod id_token;
pub mod mail_link;
pub mod refresh;
pub mod sealed;
pub mod session;
pub mod session_end;
