//! An account as its owner sees it.

pub mod by_mail;
pub mod own;
pub mod sessions;
pub mod ways_in;
