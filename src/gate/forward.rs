//! The request that the origin receives.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::assertion::Assertion;
use crate::context::Context;
use crate::http::message::Head;
use crate::identity::GUEST;
use crate::platform::{Fault, Platform};
use crate::token::verifier::Caller;

/// Non-ASCII is always encoded.
const IDENTITY_ESCAPES: &AsciiSet = &CONTROLS.add(b'%');
/// A larger body may take longer to upload than the origin is given to answer.
const SMALL_BODY_BYTES: u64 = 64 * 1024;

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

/// Changes to the client's request. Its method, body and other headers pass untouched.
pub struct Forward {
    pub url: String,
    pub drop: Vec<String>,
    pub set: Vec<(&'static str, String)>,
    /// Cloudflare caches subrequests by file extension, and one caller's file is not another's.
    pub bypass_cache: bool,
    /// Whether `ORIGIN_TIMEOUT` starts only once the body has been sent.
    pub long_upload: bool,
}

impl Forward {
    pub(super) fn new(cx: &Context<impl Platform>, caller: Option<&Caller>) -> Result<Self, Fault> {
        let (head, config) = (&cx.head, cx.config());
        // The target starts with a slash, so appending it cannot change the host.
        let (origin, base_path) =
            config.origin_url.as_ref().map_or((&head.origin, ""), |url| (&url.origin, &url.path));
        let target = [base_path, &head.target].concat();

        let claims = caller.map(|caller| caller.claims());
        let guest_roles = [GUEST.to_owned()];
        let assertion = Assertion {
            sub: claims.map_or(GUEST, |claims| &claims.sub),
            uid: claims.map(|claims| &*claims.uid),
            kind: claims.map_or(GUEST, |claims| claims.kind.as_str()),
            roles: claims.map_or(&guest_roles, |claims| &claims.roles),
            scopes: claims.map_or(&[], |claims| &claims.scopes),
            client_id: claims.map(|claims| &*claims.client_id),
            htm: &head.method,
            htu: &target,
        };
        let (scheme, host) = head.origin.split_once("://").unwrap_or_default();
        let mut set = Vec::with_capacity(11);
        set.extend([
            ("x-auth-kind", assertion.kind.to_owned()),
            ("x-auth-identity", utf8_percent_encode(assertion.sub, IDENTITY_ESCAPES).to_string()),
            ("x-auth-roles", assertion.roles.join(",")),
            ("x-auth-assertion", assertion.sign(&config.origin_secret, cx.platform.now())?),
            ("x-forwarded-host", host.to_owned()),
            ("x-forwarded-proto", scheme.to_owned()),
            ("x-request-id", cx.request_id.clone()),
        ]);
        set.extend(head.address().map(|address| ("x-forwarded-for", address.to_string())));
        if let Some(claims) = claims {
            set.extend([
                ("x-auth-id", claims.uid.clone()),
                ("x-auth-client", claims.client_id.clone()),
                ("x-auth-scopes", claims.scopes.join(" ")),
            ]);
        }

        let keep_bearer = config.forward_authorization && caller.is_some();
        Ok(Self {
            url: [origin, &*target].concat(),
            drop: dropped_headers(head, keep_bearer),
            set,
            bypass_cache: caller.is_some(),
            long_upload: is_long_upload(head),
        })
    }
}

/// The runtime cannot give a GET or a HEAD another body, so theirs is not watched.
fn is_long_upload(head: &Head) -> bool {
    !matches!(&*head.method, "GET" | "HEAD")
        && head.declared_length().is_none_or(|length| length > SMALL_BODY_BYTES)
}

fn dropped_headers(head: &Head, keep_bearer: bool) -> Vec<String> {
    let is_dropped = |name: &str, value: &str| match name {
        "authorization" => !keep_bearer && may_hold_a_token(value),
        _ => is_untrusted(name),
    };
    head.headers()
        .filter(|(name, value)| is_dropped(name, value))
        .map(|(name, _)| name.to_owned())
        .collect()
}

/// Other schemes, such as a webhook's Basic, are the origin's affair. Two Authorization headers
/// arrive joined, so the scheme may stand anywhere.
fn may_hold_a_token(authorization: &str) -> bool {
    authorization.as_bytes().windows(6).any(|word| word.eq_ignore_ascii_case(b"bearer"))
}

fn is_untrusted(name: &str) -> bool {
    let is_separator = |character: char| !character.is_ascii_alphanumeric() && character != '-';
    if name.contains(is_separator) {
        // CGI and PHP read `X_Auth_Id` and `X.Auth.Id` as `X-Auth-Id`. Cloudflare overwrites its
        // own headers only in their usual spelling.
        let usual = name.replace(is_separator, "-");
        return usual.starts_with("cf-") || is_untrusted(&usual);
    }
    DROPPED_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) || DROPPED_NAMES.contains(&name)
}
