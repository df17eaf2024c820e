//! Runs futures under the direction of `instance.ts`.
//!
//! A future is polled at once, and is stored only if it has to wait. Most requests at the gate wait for
//! nothing, and a promise with its `waitUntil` would cost them more than a signature check does.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use wasm_bindgen::prelude::*;

type Task = Pin<Box<dyn Future<Output = String>>>;

/// The text that a task has ended with, or else its number, which [`poll`] takes.
pub type Progress = JsValue;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    pub type Promise;
    fn watch(promise: Promise) -> Outcome;
    fn wake(task: u32);
    #[wasm_bindgen(js_name = spawn)]
    fn spawned(task: u32);
}

#[wasm_bindgen]
extern "C" {
    /// What a promise of the host has come to.
    pub type Outcome;
    #[wasm_bindgen(method, getter, js_name = isSettled)]
    fn is_settled(this: &Outcome) -> bool;
    #[wasm_bindgen(method, getter)]
    fn error(this: &Outcome) -> Option<String>;
    #[wasm_bindgen(method, getter)]
    pub fn value(this: &Outcome) -> JsValue;
    #[wasm_bindgen(method, getter, js_name = value)]
    pub fn bytes(this: &Outcome) -> Option<Vec<u8>>;
}

impl Outcome {
    /// Text comes as bytes, because a string is copied into Wasm a character at a time.
    pub fn text(&self) -> Option<String> {
        String::from_utf8(self.bytes()?).ok()
    }
}

thread_local! {
    static LAST_NUMBER: Cell<u32> = const { Cell::new(0) };
    static WAITING: RefCell<Vec<(u32, Task)>> = const { RefCell::new(Vec::new()) };
}

/// The error is the message of what was thrown. The host polls the task again when the promise settles.
pub async fn settled(promise: Promise) -> Result<Outcome, String> {
    let outcome = watch(promise);
    poll_fn(|_| if outcome.is_settled() { Poll::Ready(()) } else { Poll::Pending }).await;
    outcome.error().map_or(Ok(outcome), Err)
}

pub fn run(task: impl Future<Output = String> + 'static) -> Progress {
    advance(next_number(), Box::pin(task))
}

/// The host starts the task once the present one has yielded.
pub(crate) fn spawn(work: impl Future<Output = ()> + 'static) {
    let number = next_number();
    let task = Box::pin(async {
        work.await;
        String::new()
    });
    WAITING.with_borrow_mut(|waiting| waiting.push((number, task)));
    spawned(number);
}

#[wasm_bindgen]
pub fn poll(number: u32) -> Progress {
    let task = WAITING.with_borrow_mut(|waiting| {
        let place = waiting.iter().position(|(other, _)| *other == number)?;
        Some(waiting.swap_remove(place).1)
    });
    task.map_or(JsValue::UNDEFINED, |task| advance(number, task))
}

fn next_number() -> u32 {
    LAST_NUMBER.set(LAST_NUMBER.get().wrapping_add(1));
    LAST_NUMBER.get()
}

fn advance(number: u32, mut task: Task) -> Progress {
    let waker = Waker::from(Arc::new(Number(number)));
    match task.as_mut().poll(&mut Context::from_waker(&waker)) {
        Poll::Ready(text) => text.into(),
        Poll::Pending => {
            WAITING.with_borrow_mut(|waiting| waiting.push((number, task)));
            number.into()
        }
    }
}

/// For the futures of libraries, which the host does not watch.
struct Number(u32);

impl Wake for Number {
    fn wake(self: Arc<Self>) {
        wake(self.0);
    }
}
