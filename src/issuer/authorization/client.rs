//! The client behind a `client_id`: a row in D1, or a metadata document at that URL.

use edge_core::http::base_url::host_of;
use edge_core::identity::AccountKind;
use edge_core::platform::sql::fetch_one;

use super::error::AuthorizationError;
use crate::context::Context;
use crate::identity::client::{self, Client, Registration};
use crate::identity::document::{self, Fetched};
use crate::platform::Platform;
use crate::platform::outbound::{OutboundRequest, OutboundResponse};
use crate::proof::throttle;

const DOCUMENT_BYTES: usize = 8 * 1024;
const TIMEOUT_MS: u32 = 5_000;
/// Whatever the document's own headers say. The least carries one sign-in through its pages.
const CACHED_FOR: std::ops::RangeInclusive<i64> = 60..=86_400;
const USUALLY_CACHED_FOR: i64 = 3600;

const UNKNOWN: AuthorizationError = AuthorizationError::BadRequest(
    "The client_id is unknown, or that client cannot sign people in from a browser.",
);

/// With the kind of account that it signs in.
pub async fn find(
    cx: &Context<impl Platform>,
    id: &str,
) -> Result<(AccountKind, Client), AuthorizationError> {
    let features = cx.config().features;
    let mut client = fetch_one(&cx.platform, |batch| client::by_id(batch, id)).await?;
    let is_barred = client.as_ref().is_some_and(|client| client.permissions.revoked);
    if features.metadata_clients && id.contains("://") && !is_barred {
        let metadata = document_at(cx, id).await?.map_err(AuthorizationError::BadRequest)?;
        let uid = cx.platform.new_id()?.to_string();
        client = Some(Client::self_described(
            id.to_owned(),
            uid,
            Registration::Metadata,
            metadata,
            None,
            cx.platform.now(),
        ));
    }
    let client = client
        .filter(|client| client.registration.is_none_or(|way| way.is_open(features)))
        .ok_or(UNKNOWN)?;
    Ok((client.code_flow_kind().ok_or(UNKNOWN)?, client))
}

/// The Worker's or the origin's.
pub fn is_our_host(cx: &Context<impl Platform>, host: &str) -> bool {
    let origin = cx.config().origin.url.as_ref().map_or("", |url| &url.origin);
    let is_it = |ours| host_of(ours).eq_ignore_ascii_case(host.trim_end_matches('.'));
    [&*cx.head.origin, cx.issuer_origin(), origin].into_iter().any(is_it)
}

async fn document_at(cx: &Context<impl Platform>, id: &str) -> Result<Fetched, AuthorizationError> {
    // Whoever can put a file on this site must not pass for the site, nor reach the origin by us.
    if document::host_to_fetch(id).is_none_or(|host| is_our_host(cx, host)) {
        return Ok(Err(
            "A client_id that is a URL must be https, at another site's public name, with a path.",
        ));
    }
    let (documents, now) = (&cx.memory.client_documents, cx.platform.now());
    if let Some(metadata) = documents.borrow_mut().recall(id, now) {
        return Ok(Ok(metadata));
    }
    throttle::limit_network(cx, "document").await.map_err(|_| AuthorizationError::Throttled)?;
    if !documents.borrow_mut().may_fetch(cx.head.network(), now) {
        return Err(AuthorizationError::Throttled);
    }
    let call = OutboundRequest {
        url: id,
        headers: &[("accept", "application/json")],
        body: None,
        timeout_ms: TIMEOUT_MS,
        limit: DOCUMENT_BYTES,
    };
    // The draft forbids keeping a failure.
    let Some(OutboundResponse { status: 200, body: Some(text), cache_control }) =
        cx.platform.send(&call).await
    else {
        return Ok(Err(
            "The client's metadata document must answer 200 within 5 seconds, with at most 8 KiB.",
        ));
    };
    let fetched = document::read(id, &text);
    if let Ok(metadata) = &fetched {
        documents.borrow_mut().remember(
            id,
            metadata.clone(),
            now + cached_for(&cache_control.unwrap_or_default()),
        );
    }
    Ok(fetched)
}

fn cached_for(cache_control: &str) -> i64 {
    let text = cache_control.to_ascii_lowercase();
    let max_age = text
        .split(',')
        .find_map(|directive| directive.trim().strip_prefix("max-age=")?.parse().ok());
    let seconds = if text.contains("no-store") || text.contains("no-cache") {
        0
    } else {
        max_age.unwrap_or(USUALLY_CACHED_FOR)
    };
    seconds.clamp(*CACHED_FOR.start(), *CACHED_FOR.end())
}
