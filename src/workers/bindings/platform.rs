//! The clock, the log and background work.

use edge_core::platform::log::Level;
use edge_core::platform::{Clock, Runtime};
use wasm_bindgen::prelude::*;

use crate::tasks::{self, Promise, settled};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = Date, js_name = now)]
    fn now_ms() -> f64;
    #[wasm_bindgen(js_namespace = host)]
    fn sleep(milliseconds: u32) -> Promise;
    #[wasm_bindgen(js_namespace = console)]
    fn log(line: &str);
    #[wasm_bindgen(js_namespace = console)]
    fn warn(line: &str);
    #[wasm_bindgen(js_namespace = console)]
    fn error(line: &str);
}

/// It holds nothing, because the host knows to which invocation the running task belongs.
#[derive(Clone, Copy)]
pub struct Workers;

impl Clock for Workers {
    fn now_ms(&self) -> i64 {
        now_ms() as i64
    }

    async fn sleep(&self, milliseconds: u32) {
        let _ = settled(sleep(milliseconds)).await;
    }
}

impl Runtime for Workers {
    fn log(&self, level: Level, line: &str) {
        match level {
            Level::Info => log(line),
            Level::Warn => warn(line),
            Level::Error => error(line),
        }
    }

    fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        tasks::spawn(task);
    }
}
