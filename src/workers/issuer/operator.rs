//! [`edge_issuer::operator`] for the command-line tool. Each function gives JSON text or throws.

use serde_json::Value;
use wasm_bindgen::prelude::*;

use crate::platform::Cloudflare;
use edge_issuer::operator::{settings, sql_scripts};

fn reply(outcome: Result<Value, String>) -> Result<String, JsError> {
    outcome.map(|value| value.to_string()).map_err(|problem| JsError::new(&problem))
}

#[wasm_bindgen(js_name = explainRoute)]
pub fn explain_route(
    routes: &str,
    method: &str,
    target: &str,
    settings: Option<String>,
) -> Result<String, JsError> {
    reply(settings::explain_route(routes, method, target, &settings.unwrap_or_default()))
}

#[wasm_bindgen(js_name = checkSettings)]
pub fn check_settings(json: &str) -> Result<String, JsError> {
    reply(settings::check_settings(json))
}

#[wasm_bindgen(js_name = reviewSettings)]
pub fn review_settings(json: &str, catalog: Option<String>) -> Result<String, JsError> {
    reply(settings::review_settings(json, &catalog.unwrap_or_default()))
}

#[wasm_bindgen(js_name = superuserSql)]
pub fn superuser_sql(identity: &str, password: &str) -> Result<String, JsError> {
    reply(sql_scripts::superuser_sql(&Cloudflare, identity, password))
}

#[wasm_bindgen(js_name = clientSql)]
pub fn client_sql(id: &str, signs_in: &str) -> Result<String, JsError> {
    reply(sql_scripts::client_sql(&Cloudflare, id, signs_in))
}
