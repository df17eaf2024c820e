//! What this Worker is really running with. No secret and no address is among it.

use serde_json::json;

use crate::api::error::ApiError;
use crate::config::warnings;
use crate::context::Context;
use crate::http::message::Response;
use crate::identity::catalog::Catalog;
use crate::platform::Platform;

pub async fn show(cx: &Context<impl Platform>) -> Result<Response, ApiError> {
    let (config, catalog) = (cx.config(), Catalog::load(&cx.platform).await?);
    let exists = |section, name: &str| catalog.has(section, name);
    let mut found = warnings::about_rules(&config.policy, config.features.browser);
    found.extend(warnings::about_catalog(&config.policy, exists));
    found.extend(warnings::about_required_roles(&config.roles_with_second_factor, exists));
    let routes: Vec<_> = config.policy.rules().collect();
    let resources: Vec<_> =
        config.resources.all().iter().map(|resource| format!("{}/", resource.path)).collect();
    let shown = json!({
        "routes": routes, "resources": resources, "doubts": found, "features": config.features,
    });
    Ok(Response::json(200, &shown))
}
