//! Log lines: one JSON object each. No field takes a `Secret`, and none holds a query string.

use serde::Serialize;

use super::fault::Fault;
use super::runtime::Runtime;
use crate::text::encoding::json;

pub use super::runtime::Level;

#[derive(Debug, Default, Serialize)]
pub struct LogLine<'a> {
    pub level: Level,
    pub event: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<&'a str>,
}

impl<'a> LogLine<'a> {
    pub fn info(event: &'a str) -> Self {
        Self { event, ..Self::default() }
    }

    /// Something that the operator should look into.
    pub fn warning(event: &'a str, cause: impl Into<String>) -> Self {
        Self { level: Level::Warn, cause: Some(cause.into()), ..Self::info(event) }
    }

    /// A request that we turned away (4xx) or could not serve (5xx).
    pub fn unserved(status: u16, cause: impl Into<String>) -> Self {
        let (level, event) =
            if status >= 500 { (Level::Error, "fault") } else { (Level::Warn, "refused") };
        Self { level, event, status: Some(status), cause: Some(cause.into()), ..Self::default() }
    }

    /// A fault that did not decide the answer.
    pub fn fault(fault: &Fault) -> Self {
        Self { level: Level::Error, cause: Some(fault.to_string()), ..Self::info("fault") }
    }

    pub fn write(&self, runtime: &impl Runtime) {
        runtime.log(self.level, &json(self));
    }
}
