//! The headers of a client that the origin must not see.

use edge_core::platform::rsa::PublicKey;
use edge_core::text::encoding::from_base64url;
use edge_core::token::REFRESH_PREFIXES;
use edge_core::token::cookie;

const DROPPED_PREFIXES: [&str; 6] =
    ["x-auth-", "x-forwarded", "x-original-", "x-envoy-", "x-middleware-", "x-http-method"];
const DROPPED_NAMES: [&str; 31] = [
    // They make some framework change the method, the URL or the host.
    "x-method-override",
    "x-rewrite-url",
    "x-override-url",
    "x-http-destinationurl",
    "x-http-host-override",
    "x-host",
    "x-url-scheme",
    "front-end-https",
    "unencoded-url",
    "iis-wasurlrewritten",
    // They claim a client address or a request id.
    "forwarded",
    "forwarded-for",
    "x-real-ip",
    "true-client-ip",
    "client-ip",
    "x-client-ip",
    "x-cluster-client-ip",
    "x-originating-ip",
    "x-remote-ip",
    "x-remote-addr",
    "fastly-client-ip",
    "fly-client-ip",
    "x-appengine-user-ip",
    "x-request-id",
    // They are for this hop. `Connection` would have the next one remove our headers, and CGI
    // turns `Proxy` into HTTP_PROXY.
    "connection",
    "keep-alive",
    "proxy",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "host",
];

pub fn is_untrusted(name: &str) -> bool {
    let is_separator = |character: char| !character.is_ascii_alphanumeric() && character != '-';
    if name.contains(is_separator) {
        // CGI and PHP read `X_Auth_Id` and `X.Auth.Id` as `X-Auth-Id`. Cloudflare overwrites its
        // own headers only in their usual spelling.
        let usual = name.replace(is_separator, "-");
        return usual.starts_with("cf-") || is_untrusted(&usual);
    }
    DROPPED_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) || DROPPED_NAMES.contains(&name)
}

/// Two Authorization headers arrive joined, so a scheme may follow any comma outside quotes.
pub fn has_bearer_scheme(authorization: &str) -> bool {
    let is_bearer = |part: &str| {
        part.split_ascii_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("bearer"))
    };
    let pieces = || authorization.split('"');
    // After a quote that never closes, nothing counts as quoted.
    let step = if pieces().count() % 2 == 0 { 1 } else { 2 };
    pieces().step_by(step).flat_map(|unquoted| unquoted.split(',')).any(is_bearer)
}

/// Whether a refresh token, a cookie, or a JWT that names one of `keys`, stands anywhere in `text`.
pub fn holds_our_token(text: &str, keys: &[PublicKey]) -> bool {
    const JSON_IN_BASE64: &str = "eyJ";
    let names_our_key = |word: &str| {
        let encoded = word.find(JSON_IN_BASE64).and_then(|start| word.get(start..));
        let header = encoded.and_then(from_base64url).and_then(|json| String::from_utf8(json).ok());
        header.is_some_and(|header| keys.iter().any(|key| header.contains(&key.kid)))
    };
    let is_separator =
        |character: char| !character.is_ascii_alphanumeric() && !"-_".contains(character);
    REFRESH_PREFIXES.iter().any(|prefix| text.contains(prefix))
        || text.contains(cookie::PREFIX)
        || text.split(is_separator).any(names_our_key)
}
