//! What becomes of a request. The runtime carries a [`Plan`] out, and decides nothing.

use edge_core::http::base_url::{host_of, is_loopback};
use edge_core::http::cors::is_preflight;
use edge_core::http::message::Response;
use edge_core::platform::log::LogLine;
use edge_core::platform::{Fault, Platform};
use serde::Serialize;

use crate::admission::{self, faces_a_person};
use crate::context::Context;
use crate::forward::{Admitted, Forward};
use crate::session_cookie::Renewer;
use crate::{own_paths, preflight};

/// `src/workers/runtime/plan.ts` has the same type.
#[derive(Debug, Serialize)]
#[serde(tag = "action", rename_all = "camelCase")]
pub enum Plan {
    Forward(Forward),
    /// The request went ahead, and its answer may now go to the client. Any other plan abandons it.
    ReleaseAnswer,
    Answer(Response),
    CallIssuer,
    /// A refusal for a person, who gets one of the issuer's pages.
    ShowErrorPage {
        status: u16,
    },
}

/// `send_ahead` starts a request to the origin, and holds its answer back.
pub async fn decide(
    cx: &Context<impl Platform>,
    issuer: &impl Renewer,
    send_ahead: impl FnOnce(&Forward),
) -> Plan {
    let (head, config) = (&cx.head, cx.config());
    if config.require_https && head.origin.starts_with("http:") && !is_loopback(&head.origin) {
        return Plan::Answer(cx.finish(insist_on_https(cx)));
    }
    if own_paths::is_ours(cx) {
        return Plan::CallIssuer;
    }
    let mut went_ahead = false;
    let admitted = if is_preflight(head) {
        preflight::admit(cx).map(|()| Admitted::Guest { passes_bearer: false })
    } else {
        let send_ahead = |forward: &Forward| {
            went_ahead = true;
            send_ahead(forward);
        };
        admission::admit(cx, issuer, send_ahead).await
    };
    match admitted {
        Ok(Admitted::Caller(_)) if went_ahead => Plan::ReleaseAnswer,
        Ok(admitted) => {
            Forward::new(cx, &admitted).map_or_else(|fault| unavailable(cx, &fault), Plan::Forward)
        }
        Err(response) => refuse(cx, response),
    }
}

pub fn unavailable(cx: &Context<impl Platform>, fault: &Fault) -> Plan {
    refuse(cx, cx.unavailable(fault))
}

#[cold]
#[inline(never)]
fn refuse(cx: &Context<impl Platform>, response: Response) -> Plan {
    if matches!(response.status, 403 | 503) && faces_a_person(cx) {
        Plan::ShowErrorPage { status: response.status }
    } else {
        Plan::Answer(cx.finish(response))
    }
}

/// A redirect would hide from the sender that its credentials have just crossed the network in clear.
#[inline(never)]
fn insist_on_https(cx: &Context<impl Platform>) -> Response {
    let head = &cx.head;
    if head.is_read() && head.header("authorization").is_none() {
        let location = format!("https://{}{}", host_of(&head.origin), head.target);
        return Response::empty(308).with("location", location);
    }
    cx.log(LogLine::unserved(403, "plain http"));
    Response::error(403, "This service takes requests over https only.")
}
