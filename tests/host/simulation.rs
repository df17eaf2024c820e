//! Tasks on a simulated clock. The seed alone decides what happens, and in which order.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::ops::RangeInclusive;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

const START_MS: i64 = 1_800_000_000_000;

pub struct Simulation {
    pub now_ms: Cell<i64>,
    pub rng: RefCell<StdRng>,
    next_wake_ms: Cell<Option<i64>>,
    spawned: RefCell<Vec<Pin<Box<dyn Future<Output = ()>>>>>,
}

impl Simulation {
    pub fn new() -> Self {
        Self {
            now_ms: Cell::new(START_MS),
            rng: RefCell::new(StdRng::seed_from_u64(0)),
            next_wake_ms: Cell::default(),
            spawned: RefCell::default(),
        }
    }

    pub fn reseed(&self, seed: u64) {
        self.rng.replace(StdRng::seed_from_u64(seed));
    }

    pub fn chance(&self, probability: f64) -> bool {
        self.rng.borrow_mut().gen_bool(probability)
    }

    pub fn pick(&self, range: RangeInclusive<i64>) -> i64 {
        self.rng.borrow_mut().gen_range(range)
    }

    pub fn advance(&self, milliseconds: i64) {
        self.now_ms.set(self.now_ms.get() + milliseconds);
    }

    pub async fn sleep(&self, milliseconds: RangeInclusive<i64>) {
        let wake_ms = self.now_ms.get() + self.pick(milliseconds);
        poll_fn(|_| {
            if self.now_ms.get() >= wake_ms {
                return Poll::Ready(());
            }
            self.next_wake_ms
                .set(Some(self.next_wake_ms.get().map_or(wake_ms, |next| next.min(wake_ms))));
            Poll::Pending
        })
        .await;
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        self.spawned.borrow_mut().push(Box::pin(task));
    }

    /// Runs `main` and every task to their ends.
    pub fn run<T: 'static>(&self, main: impl Future<Output = T> + 'static) -> T {
        let outcome = Rc::new(Cell::new(None));
        let slot = outcome.clone();
        self.spawn(async move { slot.set(Some(main.await)) });
        let mut tasks = Vec::new();
        loop {
            tasks.append(&mut self.spawned.borrow_mut());
            tasks.retain_mut(|task| {
                task.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending()
            });
            match self.next_wake_ms.take() {
                _ if !self.spawned.borrow().is_empty() => {}
                Some(wake_ms) => self.now_ms.set(wake_ms),
                None => {
                    return outcome.take().expect("main waits for something other than the clock");
                }
            }
        }
    }
}
