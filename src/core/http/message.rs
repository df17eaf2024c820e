//! HTTP messages as the rules see them. Proxied bodies never appear here.

use std::net::{IpAddr, Ipv6Addr};
use std::ops::Range;

use serde::Serialize;

use crate::text::encoding::json;

const USUAL_HEADER_COUNT: usize = 32;

/// A request without its body.
pub struct Head {
    pub method: String,
    /// Scheme and authority, as in `https://api.example.com`.
    pub origin: String,
    /// Path and query, as the runtime's URL parser left them.
    pub target: String,
    text: String,
    /// Where each header's name and value are in `text`.
    headers: Vec<(Range<usize>, Range<usize>)>,
}

impl Head {
    /// Reads the method, the URL and then `name:value` pairs, a line each, names in lower case.
    /// HTTP allows a line break in none of them.
    pub fn parse(text: String) -> Option<Self> {
        let mut lines = text.split('\n');
        let (method, whole_url) = (lines.next()?, lines.next()?);
        let url = whole_url.split('#').next()?;
        let authority = url.find("://")? + "://".len();
        let (origin, target) =
            url.split_at_checked(authority + url.get(authority..)?.find('/')?)?;
        let mut headers = Vec::with_capacity(USUAL_HEADER_COUNT);
        let mut start = method.len() + whole_url.len() + 2;
        for line in lines {
            let (colon, end) = (start + line.find(':')?, start + line.len());
            headers.push((start..colon, colon + 1..end));
            start = end + 1;
        }
        let [method, origin, target] = [method, origin, target].map(str::to_owned);
        Some(Self { method, origin, target, text, headers })
    }

    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    pub fn query(&self) -> &str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }

    /// `GET` or `HEAD`.
    pub fn is_read(&self) -> bool {
        matches!(&*self.method, "GET" | "HEAD")
    }

    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        let at = |place: &Range<usize>| self.text.get(place.clone());
        self.headers.iter().filter_map(move |(name, value)| at(name).zip(at(value)))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers().find(|(found, _)| *found == name).map(|(_, value)| value)
    }

    /// What follows `scheme` in the Authorization header. Schemes ignore case (RFC 9110 §11.1).
    pub fn credentials(&self, scheme: &str) -> Option<&str> {
        let value = self.header("authorization")?;
        let (found, credentials) = value.split_once([' ', '\t']).unwrap_or((value, ""));
        found.eq_ignore_ascii_case(scheme).then(|| credentials.trim_ascii())
    }

    /// Cloudflare sets this header and overwrites a client's own.
    pub fn address(&self) -> Option<IpAddr> {
        self.header("cf-connecting-ip")?.parse().ok().map(|ip: IpAddr| ip.to_canonical())
    }

    /// The address as limits count it: one IPv6 subscriber holds a whole /64.
    pub fn network(&self) -> String {
        match self.address() {
            Some(IpAddr::V4(ip)) => ip.to_string(),
            Some(IpAddr::V6(ip)) => format!("{}/64", Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64)),
            None => "unknown".to_owned(),
        }
    }

    pub fn declared_length(&self) -> Option<u64> {
        if self.header("transfer-encoding").is_some() {
            return None;
        }
        self.header("content-length").map_or(Some(0), |length| length.parse().ok())
    }
}

/// Why the body of a request to one of our endpoints was not read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BodyError {
    TooLarge { limit: usize },
    Interrupted,
    BadMultipart,
}

/// What an endpoint will read of a body.
#[derive(Debug, Clone, Copy)]
pub struct BodyLimit {
    pub bytes: usize,
    pub takes_multipart: bool,
}

/// A multipart form comes URL-encoded, so that the runtime's parser serves and none enters the Wasm.
pub type Body = Result<Vec<u8>, BodyError>;

/// An answer of our own.
#[derive(Debug, Serialize)]
pub struct Response {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Option<String>,
}

impl Response {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: vec![("cache-control", "no-store".to_owned())], body: None }
    }

    pub fn json(status: u16, body: &impl Serialize) -> Self {
        Self::json_text(status, json(body))
    }

    pub fn json_text(status: u16, body: String) -> Self {
        Self { body: Some(body), ..Self::empty(status) }
            .with("content-type", "application/json")
            .with("x-content-type-options", "nosniff")
    }

    /// Dotkernel's error body.
    pub fn error(status: u16, message: &str) -> Self {
        Self::json_text(status, format!(r#"{{"error":{{"messages":[{}]}}}}"#, json(&message)))
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.retain(|(existing, _)| *existing != name);
        self.headers.push((name, value.into()));
        self
    }

    pub fn with_cookie(mut self, cookie: String) -> Self {
        self.headers.push(("set-cookie", cookie));
        self
    }
}
