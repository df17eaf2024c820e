//! What becomes of the origin's answer. Its body is never read, and most answers never come back here.

use edge_core::http::cors::REPLACED_HEADERS;
use edge_core::http::message::Response;
use edge_core::identity::AccountKind;
use edge_core::platform::Platform;
use edge_core::platform::log::LogLine;
use edge_core::token::cookie::BROWSER;
use serde::Serialize;

use crate::context::Context;
use crate::preflight::withholds_body;
use crate::public_headers::{public_cookies, public_location, public_opener_policy};
use crate::session_cookie::CookieCaller;
use crate::{caching, session_cookie};

pub const OPENER_POLICY: &str = "cross-origin-opener-policy";
const SWITCHING_PROTOCOLS: u16 = 101;

/// Changes to the origin's answer.
#[derive(Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Edits {
    pub drop: Vec<&'static str>,
    pub append: Vec<(&'static str, String)>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub drop_body: bool,
}

impl Edits {
    fn replace(&mut self, name: &'static str, values: impl IntoIterator<Item = String>) {
        self.drop.push(name);
        self.append.extend(values.into_iter().map(|value| (name, value)));
    }

    fn if_any(self) -> Option<Self> {
        (self != Self::default()).then_some(self)
    }
}

/// Says beforehand what to do with an ordinary answer, which saves it a second trip into Wasm. Any
/// other goes to [`review`].
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Handling {
    /// No answer counts as ordinary.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub review_always: bool,
    /// An answer with one of these headers is not ordinary.
    pub review_if: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edits: Option<Edits>,
}

impl Handling {
    pub(crate) fn new(
        cx: &Context<impl Platform>,
        by_cookie: Option<&CookieCaller>,
    ) -> Option<Self> {
        let config = cx.config();
        let watched = [
            ("set-cookie", config.features.browser || !config.origin.base_path().is_empty()),
            (OPENER_POLICY, config.features.browser),
            ("cache-control", by_cookie.is_some()),
            ("location", config.cors.is_some()),
        ];
        let review_if: Vec<_> = watched
            .into_iter()
            .filter_map(|(name, is_watched)| is_watched.then_some(name))
            .collect();
        let review_always = config.log_allowed
            || by_cookie.is_some_and(|caller| caller.is_renewed)
            || withholds_body(cx);
        (review_always || !review_if.is_empty()).then(|| {
            let ordinary = AnswerHead { status: 200, ..AnswerHead::default() };
            Self {
                review_always,
                review_if,
                edits: edits(cx, &ordinary, by_cookie.is_some(), None).if_any(),
            }
        })
    }
}

/// What the origin was told of the caller. The instance that reviews an answer may be a new one.
#[derive(Default)]
pub struct Sent {
    pub account_id: Option<String>,
    pub client_id: Option<String>,
    pub kind: String,
}

#[derive(Default)]
pub struct AnswerHead {
    pub status: u16,
    pub server: Option<String>,
    pub location: Option<String>,
    pub cache_control: Option<String>,
    pub opener_policy: Option<String>,
    pub cookies: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OriginFailure {
    Unreachable,
    TooSlow,
}

#[derive(Debug, Serialize)]
#[serde(tag = "action", rename_all = "camelCase")]
pub enum Review {
    Pass { edits: Option<Edits> },
    Answer(Response),
}

pub fn review(
    cx: &Context<impl Platform>,
    sent: &Sent,
    outcome: Result<AnswerHead, OriginFailure>,
) -> Review {
    sent.account_id.iter().for_each(|id| cx.concerns(id));
    let answer = match outcome.and_then(unless_from_cloudflare) {
        Ok(answer) => answer,
        Err(failure) => {
            let (status, cause) = match failure {
                OriginFailure::Unreachable => (502, "The origin could not be reached."),
                OriginFailure::TooSlow => (504, "The origin did not answer in time."),
            };
            cx.log(LogLine::unserved(status, cause));
            return Review::Answer(cx.finish(Response::error(status, cause)));
        }
    };
    let client_id = sent.client_id.as_deref();
    if cx.config().log_allowed {
        cx.log(LogLine { status: Some(answer.status), client_id, ..LogLine::info("allowed") });
    }
    let cookie_kind = AccountKind::parse(&sent.kind).ok().filter(|_| client_id == Some(BROWSER));
    let renewal = cookie_kind.and_then(|kind| session_cookie::renewal(cx, kind));
    Review::Pass { edits: edits(cx, &answer, cookie_kind.is_some(), renewal).if_any() }
}

/// Deployed, a fetch to a dead origin does not fail. It gives an error page of Cloudflare's, which names
/// the origin's host.
fn unless_from_cloudflare(answer: AnswerHead) -> Result<AnswerHead, OriginFailure> {
    match (answer.server.as_deref(), answer.status) {
        (Some("cloudflare"), 520..=523 | 525 | 526 | 530) => Err(OriginFailure::Unreachable),
        (Some("cloudflare"), 524) => Err(OriginFailure::TooSlow),
        _ => Ok(answer),
    }
}

/// Depends only on the settings and its arguments. `renewal` is a `Set-Cookie` value of ours.
fn edits(
    cx: &Context<impl Platform>,
    answer: &AnswerHead,
    by_cookie: bool,
    renewal: Option<String>,
) -> Edits {
    let (head, config) = (&cx.head, cx.config());
    let mut edits = Edits { drop_body: withholds_body(cx), ..Edits::default() };
    let cookies = public_cookies(config, &answer.cookies);
    if cookies != answer.cookies {
        edits.replace("set-cookie", cookies);
    }
    // A WebSocket is outside CORS, and needs nothing but its cookies looked at.
    if answer.status == SWITCHING_PROTOCOLS {
        return edits;
    }
    if edits.drop_body {
        edits.drop.extend(["content-length", "content-encoding", "etag"]);
    }
    let location = answer.location.as_ref().zip(config.origin.url.as_ref());
    let cache_control = match renewal {
        // Whatever the origin allows, no cache may hand this cookie to anyone.
        Some(_) => Some("no-store".to_owned()),
        None => {
            by_cookie.then(|| caching::for_cookie(head, answer.cache_control.as_deref())).flatten()
        }
    };
    for (name, value) in [
        (
            "location",
            location.and_then(|(location, origin)| public_location(location, origin, &head.origin)),
        ),
        (
            OPENER_POLICY,
            answer.opener_policy.as_ref().and_then(|policy| public_opener_policy(config, policy)),
        ),
        ("cache-control", cache_control),
    ] {
        value.into_iter().for_each(|value| edits.replace(name, [value]));
    }
    edits.append.extend(renewal.map(|cookie| ("set-cookie", cookie)));
    if let Some(cors) = &config.cors {
        edits.drop.extend(REPLACED_HEADERS);
        edits.append.extend(cors.response_headers(head));
    }
    edits
}
