//! Whether the Worker can serve. Anyone may ask, so causes go to the log only.

use futures_util::future::join3;
use serde_json::json;

use crate::context::Context;
use crate::http::message::Response;
use crate::platform::log::Line;
use crate::platform::sql::sql;
use crate::platform::{Fault, Platform};

pub async fn check(cx: &Context<impl Platform>) -> Response {
    let platform = &cx.platform;
    // The newest table, so that a database that lacks a migration fails too.
    let query = [sql!("SELECT 1 FROM consents LIMIT 1")];
    let signature = platform.sign(&cx.config().keys.signing, b"health");
    let (database, kv, key) =
        join3(platform.transact(&query), platform.get("health"), signature).await;
    let faults = [database.err(), kv.err(), key.err()];
    let is_healthy = faults.iter().all(Option::is_none);
    let [database, kv, key] = faults.map(|fault: Option<Fault>| {
        fault
            .inspect(|fault| cx.log(Line::unserved(503, fault.to_string())))
            .map_or("ok", |_| "failing")
    });
    let checks = json!({ "database": database, "refresh_tokens": kv, "signing_key": key });
    if is_healthy {
        cx.isolate.review_catalog(platform).await;
        Response::json(200, &json!({ "status": "ok", "checks": checks }))
    } else {
        Response::json(503, &json!({ "status": "unavailable", "checks": checks }))
            .with("retry-after", "1")
    }
}
