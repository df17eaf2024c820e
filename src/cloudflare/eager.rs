//! Runs the gate's future without a task for as long as it needs no I/O.
//!
//! A task with its promises and `waitUntil` costs a request more than its signature check does. A
//! warm request waits for nothing. One with a new token waits only for WebCrypto, whose promises
//! are settled when they are made, so no client can leave in between and strand the future.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{self, Poll, Waker};

use wasm_bindgen::prelude::*;
use worker::js_sys::Promise;
use worker::js_sys::futures::JsFuture;

type Outcome = Result<JsValue, JsValue>;
pub type Work = Pin<Box<dyn Future<Output = Outcome>>>;
/// Gives a promise of work that has to wait for I/O.
pub type Executor = Box<dyn FnOnce(Work) -> Outcome>;
type Resume = Closure<dyn Fn(usize, bool, JsValue) -> Outcome>;

#[wasm_bindgen(js_namespace = host)]
extern "C" {
    #[wasm_bindgen(js_name = resumeAfter)]
    fn resume_after(promise: &Promise, place: usize, resume: &Resume) -> JsValue;
}

/// What passes between [`run`] and [`settled`] during one poll.
#[derive(Default)]
enum Handover {
    /// Someone else is polling.
    #[default]
    Closed,
    Open,
    Wanted(Promise),
    Delivered(Outcome),
}

thread_local! {
    static HANDOVER: Cell<Handover> = Cell::default();
    static PARKED: RefCell<Vec<Option<(Work, Executor)>>> = RefCell::default();
    static RESUME: Resume = Closure::new(resume);
}

pub fn run(work: Work, executor: Executor) -> Outcome {
    poll(work, executor, Handover::Open)
}

/// Awaits a promise that does not depend on I/O.
pub async fn settled(promise: Promise) -> Outcome {
    let handover = HANDOVER.take();
    if !matches!(handover, Handover::Open) {
        HANDOVER.set(handover);
        return JsFuture::from(promise).await;
    }
    HANDOVER.set(Handover::Wanted(promise));
    poll_fn(|_| match HANDOVER.replace(Handover::Open) {
        Handover::Delivered(outcome) => Poll::Ready(outcome),
        other => {
            HANDOVER.set(other);
            Poll::Pending
        }
    })
    .await
}

fn poll(mut work: Work, executor: Executor, handover: Handover) -> Outcome {
    HANDOVER.set(handover);
    let progress = work.as_mut().poll(&mut task::Context::from_waker(Waker::noop()));
    match (progress, HANDOVER.take()) {
        (Poll::Ready(outcome), _) => outcome,
        (Poll::Pending, Handover::Wanted(promise)) => {
            let place = park(work, executor);
            Ok(RESUME.with(|resume| resume_after(&promise, place, resume)))
        }
        (Poll::Pending, _) => executor(work),
    }
}

fn park(work: Work, executor: Executor) -> usize {
    PARKED.with_borrow_mut(|parked| {
        while let Some(None) = parked.last() {
            parked.pop();
        }
        parked.push(Some((work, executor)));
        parked.len() - 1
    })
}

fn resume(place: usize, is_fulfilled: bool, value: JsValue) -> Outcome {
    let parked = PARKED.with_borrow_mut(|parked| parked.get_mut(place)?.take());
    let (work, executor) = parked.ok_or_else(|| JsError::new("nothing is parked there"))?;
    poll(work, executor, Handover::Delivered(if is_fulfilled { Ok(value) } else { Err(value) }))
}
