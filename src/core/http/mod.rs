//! HTTP messages, URLs and CORS.

pub mod base_url;
pub mod cors;
pub mod fetch_metadata;
pub mod message;
pub mod redirect;
