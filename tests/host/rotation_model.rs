//! Devices sign in, refresh, retry and log out, and a thief replays their tokens, over a KV that
//! lags and caches misses and a D1 that fails. Each seed gives another interleaving.
//!
//! 1. An honest client that retries within the grace is never logged out.
//! 2. A login session never has two live refresh chains.
//!
//! An Argon2 hash takes longer than several episodes, so most start from a sign-in made beforehand.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::pin::pin;
use std::rc::Rc;
use std::thread;

use futures_util::future::{Either, join, select};

use crate::service::{self, Answer, Service};
use crate::simulation::Simulation;
use crate::world::World;

const EPISODES: u64 = 10_000;
const LOCATIONS: usize = 3;
const FAILURE_RATE: f64 = 0.15;
/// With the pauses between them, the last attempt starts well within the grace of 30 s.
const ATTEMPTS: usize = 4;
const PATIENCE_MS: i64 = 5_000;
const TWO_CHAINS: &str = "one refresh token got two successors";

type Tally = BTreeMap<&'static str, usize>;

/// One login session, and all that was seen to happen to it.
struct Episode {
    world: Rc<World>,
    services: Vec<Service>,
    is_strict: bool,
    access_token: RefCell<String>,
    /// The device's refresh tokens, oldest first.
    held: RefCell<Vec<String>>,
    successors: RefCell<BTreeMap<String, String>>,
    /// A logout or a replay has begun, so the session may rightly end.
    may_end: Cell<bool>,
    /// The service has said that it is over.
    has_ended: Cell<bool>,
    violations: RefCell<Vec<&'static str>>,
    tally: Rc<RefCell<Tally>>,
}

impl Episode {
    fn simulation(&self) -> &Simulation {
        &self.world.simulation
    }

    fn count(&self, event: &'static str) {
        *self.tally.borrow_mut().entry(event).or_default() += 1;
    }

    fn require(&self, holds: bool, violation: &'static str) {
        if !holds {
            self.violations.borrow_mut().push(violation);
        }
    }

    fn somewhere(&self, failure_rate: f64) -> Service {
        self.services[self.simulation().pick(0..=LOCATIONS as i64 - 1) as usize]
            .failing(failure_rate)
    }

    /// Sends a request until it is answered with something other than 503. When the client stops
    /// waiting, the request is either cut off or runs on unheard.
    async fn persist<F: Future<Output = Answer> + 'static>(
        &self,
        request: impl Fn(Service) -> F,
    ) -> Answer {
        let simulation = self.simulation();
        for _ in 1..ATTEMPTS {
            let patience = if simulation.chance(0.2) { 1..=200 } else { PATIENCE_MS..=PATIENCE_MS };
            match select(
                Box::pin(request(self.somewhere(FAILURE_RATE))),
                pin!(simulation.sleep(patience)),
            )
            .await
            {
                Either::Left((answer, _)) if answer.status != 503 => return answer,
                Either::Left(_) => self.count("retry after 503"),
                Either::Right(_) if simulation.chance(0.5) => self.count("request cut off"),
                Either::Right((_, unheard)) => {
                    self.count("answer lost");
                    simulation.spawn(async { drop(unheard.await) });
                }
            }
            simulation.sleep(0..=2_000).await;
        }
        request(self.somewhere(0.0)).await
    }

    async fn refresh(self: Rc<Self>, service: Service, token: String) -> Answer {
        let had_ended = self.has_ended.get();
        let answer = service.refresh(token.clone()).await;
        if answer.status == 200 {
            self.require(!had_ended, "an ended session was refreshed");
            let successor = answer.text("refresh_token");
            if let Some(earlier) = self.successors.borrow_mut().insert(token, successor.clone()) {
                self.count("successor given again");
                self.require(earlier == successor, TWO_CHAINS);
                self.require(!self.is_strict, "two requests won without a grace");
            }
        }
        answer
    }

    async fn tab(self: &Rc<Self>, token: &str, delay_ms: i64) -> Answer {
        self.simulation().sleep(0..=delay_ms).await;
        let answer = self.persist(|service| self.clone().refresh(service, token.to_owned())).await;
        self.require(answer.status == 200 || self.may_end.get(), "an honest client was logged out");
        answer
    }

    fn keep(&self, tokens: &Answer) {
        self.held.borrow_mut().push(tokens.text("refresh_token"));
        self.access_token.replace(tokens.text("access_token"));
    }

    /// Refreshes a few times, often from two tabs at once, and ends with a call to the API.
    async fn device(self: Rc<Self>) {
        for _ in 0..self.simulation().pick(1..=3) {
            self.simulation()
                .sleep(if self.simulation().chance(0.5) { 1..=500 } else { 1..=150_000 })
                .await;
            let token = self.held.borrow().last().unwrap().clone();
            let answers = match self.simulation().chance(0.6) {
                true => {
                    <[_; 2]>::from(join(self.tab(&token, 0), self.tab(&token, 300)).await).to_vec()
                }
                false => vec![self.tab(&token, 0).await],
            };
            let Some(tokens) = answers.iter().find(|answer| answer.status == 200) else { return };
            self.keep(tokens);
            self.count("refreshed");
        }
        let token = self.access_token.borrow().clone();
        let status = self.somewhere(0.0).visit(token).await.status;
        self.require(
            status == 200 || self.may_end.get(),
            "an honest client's access token was refused",
        );
    }

    async fn log_out(self: Rc<Self>) {
        self.simulation().sleep(0..=60_000).await;
        self.may_end.set(true);
        let token = self.access_token.borrow().clone();
        // 401: an earlier attempt, or a replay, has ended the session.
        let status = self.persist(|service| service.logout(token.clone())).await.status;
        self.require(matches!(status, 204 | 401), "a logout failed");
        self.has_ended.set(true);
        self.count("logged out");
    }

    /// Presents any token that the device has held, and follows the chain if that works.
    async fn thief(self: Rc<Self>) {
        self.simulation().sleep(0..=200_000).await;
        self.may_end.set(true);
        let newest = self.held.borrow().len() as i64 - 1;
        let stolen = self.simulation().pick(0..=newest);
        let token = self.held.borrow()[stolen as usize].clone();
        let answer = self.persist(|service| self.clone().refresh(service, token.clone())).await;
        if stolen + 2 <= newest {
            self.require(answer.status == 401, "a token worked after its successor was spent");
            self.has_ended.set(true);
            self.count("reuse caught");
        } else if answer.status == 200 {
            self.persist(|service| self.clone().refresh(service, answer.text("refresh_token")))
                .await;
            self.count("stolen token used");
        }
    }

    async fn begin(self: Rc<Self>, earlier_sign_in: Answer) {
        let simulation = self.simulation();
        if simulation.chance(0.03) {
            self.keep(&self.persist(Service::sign_in).await);
            self.count("signed in");
        } else {
            self.keep(&earlier_sign_in);
        }
        simulation.spawn(self.clone().device());
        if simulation.chance(0.15) {
            simulation.spawn(self.clone().log_out());
        }
        if simulation.chance(0.3) {
            simulation.spawn(self.clone().thief());
        }
    }

    /// Once all is quiet, an ended session must be dead everywhere.
    async fn examine(self: Rc<Self>) {
        if self.has_ended.get() {
            self.simulation().sleep(10_000..=10_000).await;
            let (refresh_token, access_token) =
                (self.held.borrow().last().unwrap().clone(), self.access_token.take());
            self.clone().refresh(self.somewhere(0.0), refresh_token).await;
            let began_ms = self.simulation().now_ms.get();
            let status = self.somewhere(0.0).visit(access_token).await.status;
            // A D1 that takes a second counts as failing, and an older copy of the log then serves.
            let met_outage = self.simulation().now_ms.get() - began_ms >= 1_000;
            self.require(status == 401 || met_outage, "an ended session's token passed");
        }
    }
}

/// Gives the first seed that breaks a rule, or else how often each kind of event happened.
fn explore(world: &Rc<World>, seeds: Range<u64>) -> Result<Tally, (u64, Vec<&'static str>)> {
    let earlier_sign_in = world.simulation.run(Service::new(world, 0, &[]).sign_in());
    let tally = Rc::new(RefCell::new(Tally::new()));
    for seed in seeds {
        world.simulation.reseed(seed + 1);
        let is_strict = world.simulation.chance(0.1);
        let settings = [("REFRESH_GRACE", if is_strict { "0" } else { "30" })];
        let episode = Rc::new(Episode {
            world: world.clone(),
            services: (0..LOCATIONS).map(|index| Service::new(world, index, &settings)).collect(),
            is_strict,
            access_token: RefCell::default(),
            held: RefCell::default(),
            successors: RefCell::default(),
            // Without a grace, a retry is reuse.
            may_end: Cell::new(is_strict),
            has_ended: Cell::default(),
            violations: RefCell::default(),
            tally: tally.clone(),
        });
        world.and_undo(|| {
            world.simulation.run(episode.clone().begin(earlier_sign_in.clone()));
            world.simulation.run(episode.clone().examine());
        });
        if !episode.violations.borrow().is_empty() {
            return Err((seed, episode.violations.take()));
        }
    }
    let mut tally = tally.take();
    tally.extend([
        ("KV lagged", world.lagged_reads.get()),
        ("failed but applied", world.applied_failures.get()),
    ]);
    Ok(tally)
}

#[test]
fn nobody_honest_is_logged_out_and_no_chain_forks() {
    let halves = [0..EPISODES / 2, EPISODES / 2..EPISODES]
        .map(|seeds| thread::spawn(|| explore(&service::world(), seeds)));
    for half in halves {
        let tally =
            half.join().unwrap().unwrap_or_else(|(seed, broken)| panic!("seed {seed}: {broken:?}"));
        println!("{tally:?}");
        assert!(
            tally.len() == 11 && tally.values().all(|&count| count >= 100),
            "too little was tried: {tally:?}"
        );
    }
}

#[test]
fn the_model_notices_an_unconditional_write() {
    let world = service::world();
    world.sabotage.set(Some(("AND token_hash = ?2", "AND ?2 IS NOT NULL")));
    let (seed, broken) = explore(&world, 0..100).expect_err("the sabotage went unnoticed");
    assert!(broken.contains(&TWO_CHAINS), "seed {seed}: {broken:?}");
}
