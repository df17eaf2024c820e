//! An account as its owner sees it.

pub mod own;
pub mod sessions;
