//! Changes to an account and to its credentials, whether a page or the API asks for them. Each is
//! audited, and its owner is told.

pub mod change;
pub mod factors;
pub mod links;
pub mod password;
