//! An HTTP URL that paths are appended to.

use std::net::IpAddr;

use http::Uri;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BaseUrl {
    /// Scheme and authority, in lower case and without a default port.
    pub origin: String,
    /// Empty, or a path without a final slash.
    pub path: String,
}

impl BaseUrl {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const MALFORMED: &str = "is not an http or https URL";
        let text = text.trim();
        if text.contains(['?', '#']) {
            return Err("has a query or a fragment");
        }
        let uri: Uri = text.parse().map_err(|_| MALFORMED)?;
        let authority =
            uri.authority().filter(|found| !found.host().is_empty()).ok_or(MALFORMED)?;
        let (scheme, default_port) = match uri.scheme_str() {
            Some("http") => ("http", 80),
            Some("https") => ("https", 443),
            _ => return Err(MALFORMED),
        };
        if authority.as_str().contains('@') {
            return Err("has a user name in it");
        }
        let host = authority.host().to_ascii_lowercase();
        let origin = match authority.port_u16() {
            None if authority.as_str() != authority.host() => return Err("has a bad port"),
            Some(port) if port != default_port => format!("{scheme}://{host}:{port}"),
            _ => format!("{scheme}://{host}"),
        };
        // The runtime would rewrite such a path, and the assertion would then name another.
        let path = uri.path().trim_end_matches('/');
        let is_dots = |segment: &str| {
            matches!(&*segment.to_ascii_lowercase().replace("%2e", "."), "." | "..")
        };
        if !path.is_ascii()
            || path.contains(['\\', '"', '{', '}', '^', '|'])
            || path.split('/').any(is_dots)
        {
            return Err(
                "has a path with dot segments or with characters that need percent-encoding",
            );
        }
        Ok(Self { origin, path: path.to_owned() })
    }
}

/// The host in `scheme://host:port`.
pub fn host_of(origin: &str) -> &str {
    let authority = origin.split_once("://").map_or(origin, |(_, authority)| authority);
    let has_port = |(_, port): &(&str, &str)| port.bytes().all(|byte| byte.is_ascii_digit());
    authority.rsplit_once(':').filter(has_port).map_or(authority, |(host, _)| host)
}

/// Whether `scheme://host:port` names this machine (RFC 6761 §6.3).
pub fn is_loopback(origin: &str) -> bool {
    let host = host_of(origin);
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || host.ends_with(".localhost") || address.is_ok_and(|ip| ip.is_loopback())
}
