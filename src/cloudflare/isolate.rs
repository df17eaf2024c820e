//! The settings and the state that last from one request to the next.

use std::cell::RefCell;
use std::rc::Rc;

use wasm_bindgen::prelude::*;
use worker::Env;
use worker::js_sys::{JSON, Object};
use worker::web_sys::Request;

use super::bindings::{Cloudflare, lookup};
use super::http;
use super::storage::{DATABASE_BINDING, KV_BINDING};
use crate::config::{self, BINDINGS, Config, SettingError, Settings, warnings};
use crate::context::{Context, Isolate};
use crate::http::message::Response;
use crate::platform::log::LogLine;
use crate::platform::{Clock, Runtime};

/// Longer than a cold start, whose first request must not wait for this code to be compiled.
const WARNINGS_AFTER_MS: u32 = 250;

type Outcome = Result<Rc<Isolate>, Rc<[SettingError]>>;

struct Loaded {
    env: JsValue,
    settings: Settings,
    outcome: Outcome,
}

thread_local! {
    static LOADED: RefCell<Option<Loaded>> = const { RefCell::new(None) };
}

/// A deploy that changes only bindings can keep the isolate and hand it another `env`. The state
/// carries over to that one only if its settings are the same.
pub fn current(platform: &Cloudflare) -> Outcome {
    let env = platform.env();
    LOADED.with_borrow_mut(|loaded| {
        if let Some(loaded) = loaded.as_ref().filter(|loaded| loaded.env == **env) {
            return loaded.outcome.clone();
        }
        let settings = read(env);
        let kept =
            loaded.take().filter(|loaded| loaded.settings == settings && loaded.outcome.is_ok());
        let outcome = kept.map_or_else(
            || {
                let outcome = load(env, &settings);
                platform.spawn(log_warnings(platform.clone(), outcome.clone().ok()));
                outcome
            },
            |loaded| loaded.outcome,
        );
        loaded.insert(Loaded { env: env.into(), settings, outcome }).outcome.clone()
    })
}

async fn log_warnings(platform: Cloudflare, isolate: Option<Rc<Isolate>>) {
    platform.sleep(WARNINGS_AFTER_MS).await;
    let names = Object::keys(platform.env().unchecked_ref::<Object>());
    let names: Vec<_> = names.iter().filter_map(|name| name.as_string()).collect();
    let about_rules = isolate.iter().flat_map(|isolate| {
        warnings::about_rules(&isolate.config.policy, isolate.config.features.browser)
    });
    for warning in warnings::about_names(&names).into_iter().chain(about_rules) {
        warning.log_line().write(&platform);
    }
}

fn read(env: &Env) -> Settings {
    let text = |name| match lookup(env, name)? {
        binding if BINDINGS.contains(&name) => binding.is_object().then(|| "bound".to_owned()),
        // What cannot be written as JSON must not count as unset.
        value => value
            .as_string()
            .or_else(|| JSON::stringify(&value).ok()?.as_string())
            .or(Some("?".to_owned())),
    };
    config::NAMES.iter().filter_map(|&name| Some((name, text(name)?))).collect()
}

fn load(env: &Env, settings: &Settings) -> Outcome {
    let unbound = [(DATABASE_BINDING, "d1_databases"), (KV_BINDING, "kv_namespaces")]
        .into_iter()
        .filter(|(name, _)| !lookup(env, name).is_some_and(|binding| binding.is_object()))
        .map(|(setting, table)| SettingError {
            setting,
            message: format!("{setting} is not bound. Add it under [[{table}]] in wrangler.toml."),
        });
    match (Config::parse(settings), unbound.collect::<Vec<_>>()) {
        (Ok(config), unbound) if unbound.is_empty() => Ok(Rc::new(Isolate::new(config))),
        (parsed, unbound) => Err(parsed.err().into_iter().flatten().chain(unbound).collect()),
    }
}

/// Gives the answer to send instead if the settings or the URL cannot be read.
pub fn context(
    platform: Cloudflare,
    request: &Request,
    request_id: String,
) -> Result<Context<Cloudflare>, Response> {
    let refuse = |line: LogLine<'_>, message| {
        let status = line.status.unwrap_or(500);
        LogLine { request_id: Some(&request_id), ..line }.write(&platform);
        Response::error(status, message).with("x-request-id", &request_id)
    };
    let isolate = current(&platform).map_err(|problems| {
        refuse(
            SettingError::log_line(&problems),
            "The service is not set up correctly. See its log.",
        )
    })?;
    let head = http::head(request).ok_or_else(|| {
        refuse(LogLine::unserved(400, "unreadable URL"), "The URL could not be read.")
    })?;
    Ok(Context::new(platform, isolate, head, request_id))
}
