//! The request that the origin receives.

use edge_core::http::message::Head;
use edge_core::identity::GUEST;
use edge_core::platform::{Fault, Platform};
use edge_core::text::encoding::digest;
use edge_core::token::access::AccessClaims;
use edge_core::token::verifier::{Caller, Unconfirmed};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::{Serialize, Serializer};

use crate::answer::Handling;
use crate::assertion::Assertion;
use crate::config::Config;
use crate::context::Context;
use crate::dropped::{has_bearer_scheme, holds_our_token, is_untrusted};
use crate::session_cookie::CookieCaller;
use crate::{caching, cookies};

/// Non-ASCII is always encoded.
const IDENTITY_ESCAPES: &AsciiSet = &CONTROLS.add(b'%');
/// A larger body may take longer to upload than the origin is given to answer.
const SMALL_BODY_BYTES: u64 = 64 * 1024;
/// Node refuses a head over 16 KiB, and the assertion repeats the target a third longer.
const LONGEST_REPEATED_TARGET: usize = 1024;

/// Whom the gate lets through.
pub enum Admitted {
    Caller(Caller),
    /// By a session cookie.
    CookieCaller(CookieCaller),
    /// As far as the origin. Its answer is held.
    Ahead(Unconfirmed),
    Guest {
        passes_bearer: bool,
    },
}

impl Admitted {
    fn by_cookie(&self) -> Option<&CookieCaller> {
        if let Self::CookieCaller(caller) = self { Some(caller) } else { None }
    }

    pub fn claims(&self) -> Option<&AccessClaims> {
        match self {
            Self::Caller(caller) | Self::CookieCaller(CookieCaller { caller, .. }) => {
                Some(caller.claims())
            }
            Self::Ahead(token) => Some(token.claims()),
            Self::Guest { .. } => None,
        }
    }
}

/// Changes to the client's request. Its method, body and other headers pass untouched.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Forward {
    /// It has the path that the rules saw. The request's own URL may be spelt differently.
    pub url: String,
    pub drop: Vec<String>,
    #[serde(serialize_with = "as_object")]
    pub set: Vec<(&'static str, String)>,
    /// Cloudflare caches subrequests by file extension, and one caller's file is not another's.
    pub bypass_cache: bool,
    pub timeout_ms: i64,
    /// Whether the timeout starts only once the body has been sent.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub long_upload: bool,
    /// `None` if an ordinary answer goes to the client as it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub answer: Option<Handling>,
}

fn as_object<S: Serializer>(pairs: &[(&str, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

impl Forward {
    pub(super) fn new(cx: &Context<impl Platform>, admitted: &Admitted) -> Result<Self, Fault> {
        let (head, config) = (&cx.head, cx.config());
        // The target starts with a slash, so appending it cannot change the host.
        let target = [config.origin.base_path(), &head.target].concat();

        let claims = admitted.claims();
        let is_compact = config.origin.compact_assertion && target.len() > LONGEST_REPEATED_TARGET;
        let guest_roles = [GUEST.to_owned()];
        let assertion = Assertion {
            sub: claims.map_or(GUEST, |claims| &claims.sub),
            uid: claims.map(|claims| &*claims.uid),
            kind: claims.map_or(GUEST, |claims| claims.kind.as_str()),
            roles: claims.map_or(&guest_roles, |claims| &claims.roles),
            scopes: claims.map_or(&[], |claims| &claims.scopes),
            client_id: claims.map(|claims| &*claims.client_id),
            amr: claims.map(|claims| &claims.amr).filter(|methods| !methods.is_empty()),
            resource: claims.and_then(AccessClaims::resource),
            htm: &head.method,
            htu: (!is_compact).then_some(&target),
            htu_sha256: is_compact.then(|| digest(&target)),
        };
        let (scheme, host) = head.origin.split_once("://").unwrap_or_default();
        let mut set = Vec::with_capacity(16);
        set.extend([
            ("x-auth-kind", assertion.kind.to_owned()),
            ("x-auth-identity", utf8_percent_encode(assertion.sub, IDENTITY_ESCAPES).to_string()),
            ("x-auth-roles", assertion.roles.join(",")),
            ("x-auth-assertion", assertion.sign(&config.origin.secret, cx.platform.now())?),
            ("x-forwarded-host", host.to_owned()),
            ("x-forwarded-proto", scheme.to_owned()),
            ("x-request-id", cx.request_id.clone()),
        ]);
        if let Some(address) = head.address().map(|address| address.to_string()) {
            // Within a zone, Cloudflare gives the origin the value of X-Real-IP as CF-Connecting-IP.
            set.extend([("x-real-ip", address.clone()), ("x-forwarded-for", address)]);
        }
        if let Some(claims) = claims {
            set.extend([
                ("x-auth-id", claims.uid.clone()),
                ("x-auth-client", claims.client_id.clone()),
                ("x-auth-scopes", claims.scopes.join(" ")),
            ]);
        }

        let keeps = |value| keeps_authorization(config, admitted, value);
        let has_authorization = head.header("authorization").is_some_and(keeps);
        if claims.is_some() && head.is_read() {
            set.extend(caching::no_store(head));
            if !has_authorization
                && config.origin.sends_cache_marker
                && caching::is_cached_by_default(head.path())
            {
                set.push(("authorization", caching::MARKER.to_owned()));
            }
        }
        let others = config.features.browser.then(|| cookies::without_ours(head)).flatten();
        let has_only_our_cookies = others.as_ref().is_some_and(String::is_empty);
        set.extend(others.filter(|_| !has_only_our_cookies).map(|cookies| ("cookie", cookies)));
        let is_dropped = |name: &&str| match *name {
            "authorization" => !has_authorization,
            "cookie" => has_only_our_cookies,
            name => is_untrusted(name),
        };
        let origin = config.origin.url.as_ref().map_or(&head.origin, |url| &url.origin);
        Ok(Self {
            url: [origin.as_str(), &target].concat(),
            drop: head
                .headers()
                .map(|(name, _)| name)
                .filter(is_dropped)
                .map(str::to_owned)
                .collect(),
            set,
            bypass_cache: claims.is_some(),
            long_upload: is_long_upload(head),
            timeout_ms: config.origin.timeout * 1000,
            answer: Handling::new(cx, admitted.by_cookie()),
        })
    }
}

/// The runtime cannot give a GET or a HEAD another body, so theirs is not watched.
fn is_long_upload(head: &Head) -> bool {
    !head.is_read() && head.declared_length().is_none_or(|length| length > SMALL_BODY_BYTES)
}

/// Other schemes, such as a webhook's Basic, are the origin's affair. Our tokens are not.
fn keeps_authorization(config: &Config, admitted: &Admitted, value: &str) -> bool {
    match *admitted {
        Admitted::Caller(_) | Admitted::Ahead(_) => config.origin.forward_authorization,
        Admitted::CookieCaller(_) => {
            !has_bearer_scheme(value) && !holds_our_token(value, config.keys.public())
        }
        Admitted::Guest { passes_bearer } => {
            (passes_bearer || !has_bearer_scheme(value))
                && !holds_our_token(value, config.keys.public())
        }
    }
}
