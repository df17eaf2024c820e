//! What this Worker is really running with. No secret and no address is among it.

use edge_core::http::message::Response;
use edge_gate::config::warnings;
use serde_json::json;

use crate::api::error::ApiError;
use crate::catalog_warnings;
use crate::context::Context;
use crate::identity::catalog::Catalog;
use crate::platform::Platform;

pub async fn show(cx: &Context<impl Platform>) -> Result<Response, ApiError> {
    let (config, catalog) = (cx.config(), Catalog::load(&cx.platform).await?);
    let mut found = warnings::about_rules(&config.policy, config.features.browser);
    found.extend(catalog_warnings::about(config, |section, name| catalog.has(section, name)));
    let routes: Vec<_> = config.policy.rules().collect();
    let resources: Vec<_> =
        config.resources.all().iter().map(|resource| format!("{}/", resource.path)).collect();
    let shown = json!({
        "routes": routes, "resources": resources, "doubts": found, "features": config.features,
    });
    Ok(Response::json(200, &shown))
}
