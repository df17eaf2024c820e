//! Where a browser may be sent: an app's registered address, or a path of this site.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use super::base_url::{host_of, is_loopback};
use super::message::Response;

pub const MAX_URI_BYTES: usize = 500;
/// Encoded once more it still fits Cloudflare's 16 KB for a URL, unless it is mostly escapes.
pub const MAX_RETURN_BYTES: usize = 8 * 1024;
pub const MAX_STATE_BYTES: usize = 4096;
pub const AUTHORIZE_PATH: &str = "/oauth/authorize";
pub const CONSENT_PATH: &str = "/security/ui/consent";
pub const CONFIRM_PATH: &str = "/security/ui/confirm";
pub const SIGN_IN_PATH: &str = "/security/ui/sign-in";

const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const TARGET: &AsciiSet = &CONTROLS.add(b' ').add(b'\\');
/// A browser runs or shows these by itself, and hands them to no app.
const BROWSER_SCHEMES: [&str; 10] =
    ["javascript", "vbscript", "data", "blob", "file", "filesystem", "about", "ftp", "ws", "wss"];

/// Checks an address for a client's list (RFC 6749 §3.1.2, RFC 8252 §7, RFC 9700 §2.6).
pub fn new_uri(uri: &str) -> Result<String, &'static str> {
    const NOT_ABSOLUTE: &str = "must be absolute URIs, such as https://app.example.com/callback";
    if uri.len() > MAX_URI_BYTES || !uri.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(
            "must have at most 500 characters each, with spaces and non-ASCII percent-encoded",
        );
    }
    if uri.contains(['#', '*', '\\']) {
        return Err("must have no fragment, wildcard or backslash");
    }
    let (scheme, rest) = uri.split_once(':').ok_or(NOT_ABSOLUTE)?;
    let is_scheme = scheme.starts_with(|first: char| first.is_ascii_lowercase())
        && scheme
            .bytes()
            .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'+' | b'-' | b'.'));
    if !is_scheme || BROWSER_SCHEMES.contains(&scheme) {
        return Err(NOT_ABSOLUTE);
    }
    if matches!(scheme, "http" | "https") {
        let (origin, _) = split_origin(uri).ok_or(NOT_ABSOLUTE)?;
        if origin.contains(['@', '%']) || host_of(origin).is_empty() {
            return Err("must have a plain host and no user name");
        }
        if scheme == "http" && !is_loopback(origin) {
            return Err("must use https, unless the host is localhost or a loopback address");
        }
    } else if rest.starts_with(|first: char| first.is_ascii_digit()) {
        // `localhost:3000/callback`
        return Err(NOT_ABSOLUTE);
    }
    Ok(uri.to_owned())
}

/// Exactly as registered, but that a native app listens on whichever loopback port is free.
pub fn is_registered(registered: &[String], given: &str) -> bool {
    let loopback = without_loopback_port(given);
    registered
        .iter()
        .any(|uri| uri == given || (loopback.is_some() && without_loopback_port(uri) == loopback))
}

/// Who gets what is sent to `uri`: a host, or for an app's own scheme all up to the query, since
/// some schemes only wrap the address of a site.
pub fn receiver(uri: &str) -> &str {
    web_origin(uri).map_or_else(|| uri.split(['?', '#']).next().unwrap_or(uri), host_of)
}

/// Whether `uri` leads to a site, rather than to a program on the person's own device.
pub fn is_remote(uri: &str) -> bool {
    web_origin(uri).is_some_and(|origin| !is_loopback(origin))
}

/// Whether `uri` is sure to stay on the person's own device.
pub fn is_on_loopback(uri: &str) -> bool {
    web_origin(uri).is_some_and(is_loopback)
}

fn web_origin(uri: &str) -> Option<&str> {
    split_origin(uri)
        .map(|(origin, _)| origin)
        .filter(|origin| origin.starts_with("https:") || origin.starts_with("http:"))
}

fn without_loopback_port(uri: &str) -> Option<(&str, &str, &str)> {
    let (origin, rest) = split_origin(uri)?;
    let (scheme, authority) = origin.split_once("://")?;
    let host = host_of(origin);
    let port = authority.strip_prefix(host)?;
    let has_good_port = port.is_empty() || port.get(1..)?.parse::<u16>().is_ok();
    (matches!(scheme, "http" | "https") && is_loopback(origin) && has_good_port)
        .then_some((scheme, host, rest))
}

fn split_origin(uri: &str) -> Option<(&str, &str)> {
    let start = uri.find(':').filter(|&colon| uri.get(colon..colon + 3) == Some("://"))? + 3;
    let length = uri.get(start..)?.find(['/', '?', '#']);
    uri.split_at_checked(length.map_or(uri.len(), |length| start + length))
}

/// `text` as a path and query that no browser reads as another site.
pub fn local_target(text: &str, own_origin: &str) -> Option<String> {
    let target = text.strip_prefix(own_origin).unwrap_or(text);
    let rest = target.strip_prefix('/')?;
    let is_local = !rest.starts_with(['/', '\\']) && !target.contains(char::is_control);
    is_local
        .then(|| utf8_percent_encode(target, TARGET).to_string())
        .filter(|encoded| encoded.len() <= MAX_RETURN_BYTES)
}

pub fn component(text: &str) -> String {
    utf8_percent_encode(text, COMPONENT).to_string()
}

/// A form of the parameters that have a value.
pub fn form(parameters: &[(&str, Option<&str>)]) -> String {
    let pair =
        |(name, value): &(&str, Option<&str>)| Some(format!("{name}={}", component((*value)?)));
    parameters.iter().filter_map(pair).collect::<Vec<_>>().join("&")
}

/// Keeps the query that `uri` has (RFC 6749 §3.1.2).
pub fn with_query(uri: &str, parameters: &[(&str, Option<&str>)]) -> String {
    match form(parameters) {
        query if query.is_empty() => uri.to_owned(),
        query => [uri, if uri.contains('?') { "&" } else { "?" }, &query].concat(),
    }
}

/// 303, so that no browser sends a password on to the next address (RFC 9700 §4.12).
pub fn see_other(location: impl Into<String>) -> Response {
    Response::empty(303).with("location", location)
}
