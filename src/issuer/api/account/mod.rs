//! An account as its owner sees it.

pub mod by_mail;
pub mod credentials;
pub mod own;
pub mod sessions;
