//! What goes wrong outside the Worker.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A failure of the platform, never of the caller. It is answered with 503.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// A write that ends in this may have been applied all the same.
    Database(String),
    KeyValue(String),
    Runtime(String),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Database(detail) => write!(f, "D1: {detail}"),
            Self::KeyValue(detail) => write!(f, "KV: {detail}"),
            Self::Runtime(detail) => write!(f, "runtime: {detail}"),
        }
    }
}
