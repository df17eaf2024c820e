//! HTTP messages, their fields, URLs and CORS.

pub mod base_url;
pub mod cors;
pub mod device;
pub mod fetch_metadata;
pub mod fields;
pub mod message;
pub mod redirect;
