//! HTTP messages, their fields, URLs and CORS.

pub mod base_url;
pub mod cors;
pub mod fields;
pub mod message;
