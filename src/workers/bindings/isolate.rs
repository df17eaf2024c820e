//! The settings and the state that last from one request to the next.

use std::cell::RefCell;
use std::rc::Rc;

use edge_gate::config::{self, BINDINGS, Config, SettingError, Settings};
use edge_gate::context::Isolate;
use wasm_bindgen::prelude::*;

pub const KV_BINDING: &str = "REFRESH_TOKENS";
const DATABASE_BINDING: &str = "DB";

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    fn setting(name: &str) -> Option<String>;
    #[wasm_bindgen(js_name = isBound)]
    fn is_bound(name: &str) -> bool;
    #[wasm_bindgen(js_name = randomNumber)]
    fn random_number() -> u32;
}

pub type Loaded = Result<Rc<Isolate>, Rc<[SettingError]>>;

thread_local! {
    static LOADED: RefCell<Option<(Settings, Loaded)>> = const { RefCell::new(None) };
}

/// What [`load`] made last. It is an error before that has run.
pub fn current() -> Loaded {
    LOADED.with_borrow(|loaded| loaded.as_ref().map_or(Err(Rc::default()), |kept| kept.1.clone()))
}

/// Reads the settings, and tells whether they are new. A deploy that changes only bindings can keep the
/// isolate and hand it another `env`. The state carries over to that one only if its settings are the same.
pub fn load() -> bool {
    let settings = read();
    LOADED.with_borrow_mut(|loaded| {
        let is_new = !matches!(loaded, Some((known, Ok(_))) if *known == settings);
        if is_new {
            let isolate = parse(&settings);
            *loaded = Some((settings, isolate));
        }
        is_new
    })
}

fn read() -> Settings {
    let mut settings = Settings::new();
    for &name in config::NAMES {
        let is_binding = BINDINGS.contains(&name);
        let text = if is_binding { is_bound(name).then(|| "bound".into()) } else { setting(name) };
        if let Some(text) = text {
            settings.insert(name, text);
        }
    }
    settings
}

fn parse(settings: &Settings) -> Loaded {
    let unbound = [(DATABASE_BINDING, "d1_databases"), (KV_BINDING, "kv_namespaces")]
        .into_iter()
        .filter(|(name, _)| !is_bound(name))
        .map(|(setting, table)| SettingError {
            setting,
            message: format!("{setting} is not bound. Add it under [[{table}]] in wrangler.toml."),
        });
    match (Config::parse(settings), unbound.collect::<Vec<_>>()) {
        (Ok(config), unbound) if unbound.is_empty() => {
            Ok(Rc::new(Isolate::new(config, random_number())))
        }
        (parsed, unbound) => Err(parsed.err().into_iter().flatten().chain(unbound).collect()),
    }
}
