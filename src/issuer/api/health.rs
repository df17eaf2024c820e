//! Whether the Worker can serve. Anyone may ask, so the causes of faults go to the log only.

use edge_core::http::message::Response;
use edge_core::platform::log::LogLine;
use edge_core::platform::sql::sql;
use edge_core::platform::{Fault, within};
use edge_core::token::revocation_cache::{LONGEST_WAIT_MS, OVERFLOW};
use futures_util::future::join4;
use serde_json::json;

use crate::catalog_warnings;
use crate::context::Context;
use crate::platform::Platform;
use crate::proof::throttle::{NO_ADDRESS, warn_without_address};

pub async fn check(cx: &Context<impl Platform>) -> Response {
    let platform = &cx.platform;
    // The newest table, so that a database that lacks a migration fails too.
    let query = [sql!("SELECT 1 FROM daily_mail_counts LIMIT 1")];
    let (database, kv, key, overflows) = join4(
        verdict(cx, "D1", platform.transact(&query)),
        verdict(cx, "KV", platform.get("health")),
        verdict(cx, "WebCrypto", platform.sign(&cx.config().keys.signing, b"health")),
        within(platform, LONGEST_WAIT_MS, cx.memory.log_size.overflows(platform)),
    )
    .await;
    let is_healthy = [database, kv, key] == ["ok"; 3];
    let mut body = json!({
        "status": if is_healthy { "ok" } else { "unavailable" },
        "checks": { "database": database, "refresh_tokens": kv, "signing_key": key },
    });
    let conditions = [(NO_ADDRESS, warn_without_address(cx)), (OVERFLOW, overflows == Some(true))];
    let warnings: Vec<_> =
        conditions.into_iter().filter_map(|(name, holds)| holds.then_some(name)).collect();
    if let Some(fields) = body.as_object_mut().filter(|_| !warnings.is_empty()) {
        fields.insert("warnings".to_owned(), warnings.into());
    }
    if !is_healthy {
        return Response::json(503, &body).with("retry-after", "1");
    }
    catalog_warnings::log_once(platform, cx.config(), &cx.memory).await;
    Response::json(200, &body)
}

async fn verdict<T>(
    cx: &Context<impl Platform>,
    service: &str,
    check: impl Future<Output = Result<T, Fault>>,
) -> &'static str {
    let cause = match within(&cx.platform, LONGEST_WAIT_MS, check).await {
        Some(Ok(_)) => return "ok",
        Some(Err(fault)) => fault.to_string(),
        None => format!("{service}: no answer in time"),
    };
    cx.log(LogLine::unserved(503, cause));
    "failing"
}
