//! Isolates of one location, with clocks that disagree, share the log through a hostile cache.
//!
//! `INTERLEAVINGS=1000000 cargo test --test host shared_copy` runs more than the usual seeds,
//! and `FIRST_SEED` splits them over several runs.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use edge_core::token::log_copy::{MAX_ENTRIES, TAIL_ENTRIES};

use crate::cache::Conduct;
use crate::revocation_model::{
    DELAY_MS, OUTAGE_ALLOWANCE_MS, SETTINGS, fill, log_out, new_token, visit, world,
};
use crate::service::Service;
use crate::world::World;

/// The most that two clocks may differ by.
const SKEW_MS: i64 = DELAY_MS / 10;
/// A request that has waited this long for D1 takes it for failing, and so do others for a while.
const PATIENCE_MS: i64 = 1_000;

struct Token {
    text: String,
    logout_began: Cell<bool>,
    revoked_ms: Cell<Option<i64>>,
}

#[derive(Debug, Default)]
struct Tally {
    passed: Cell<usize>,
    went_ahead: Cell<usize>,
    passed_within_delay: Cell<usize>,
    refused: Cell<usize>,
    unavailable: Cell<usize>,
    violations: RefCell<Vec<String>>,
}

struct Episode {
    world: Rc<World>,
    skew_ms: i64,
    tokens: RefCell<Vec<Rc<Token>>>,
    tally: Rc<Tally>,
}

impl Episode {
    fn isolate(&self) -> Service {
        let mut service = Service::new(&self.world, 0, &SETTINGS);
        service.location.clock_ahead_ms = self.world.simulation.pick(0..=1) * self.skew_ms;
        service
    }

    /// One isolate's requests, one after another. The isolates run side by side.
    async fn serve(self: Rc<Self>) {
        let simulation = &self.world.simulation;
        let (mut service, mut doubted_ms) = (self.isolate(), 0);
        let longest_pause = [1_500, 4_000, 14_000][simulation.pick(0..=2) as usize];
        for _ in 0..8 {
            simulation.sleep(0..=longest_pause).await;
            if simulation.chance(0.08) {
                (service, doubted_ms) = (self.isolate(), 0);
            }
            let count = self.tokens.borrow().len() as i64;
            if count == 0 || count < 3 && simulation.chance(0.1) {
                self.issue(&service).await;
                continue;
            }
            let token = self.tokens.borrow()[simulation.pick(0..=count - 1) as usize].clone();
            let (began_ms, failures) = (simulation.now_ms.get(), self.world.outage_refusals.get());
            let mut status = 0;
            if !token.logout_began.get() && simulation.chance(0.15) {
                token.logout_began.set(true);
                if service.clone().logout(token.text.clone()).await.status == 204 {
                    token.revoked_ms.set(Some(simulation.now_ms.get()));
                }
            } else {
                let answer = service.clone().visit(token.text.clone()).await;
                let went_ahead = usize::from(answer.body["went_ahead"] == true);
                self.tally.went_ahead.update(|count| count + went_ahead);
                status = answer.status;
            }
            let met_outage = self.world.outage_refusals.get() > failures;
            if met_outage || simulation.now_ms.get() - began_ms >= PATIENCE_MS {
                doubted_ms = simulation.now_ms.get();
            }
            let rides_out = began_ms <= doubted_ms + PATIENCE_MS;
            self.judge(&token, status, began_ms, rides_out, met_outage);
        }
    }

    async fn issue(&self, service: &Service) {
        let answer = service.clone().sign_in_machine().await;
        if answer.status == 200 {
            let (logout_began, revoked_ms) = Default::default();
            let token = Token { text: answer.text("access_token"), logout_began, revoked_ms };
            self.tokens.borrow_mut().push(Rc::new(token));
        }
    }

    fn judge(&self, token: &Token, status: u16, began_ms: i64, rides_out: bool, met_outage: bool) {
        let allowed_ms = DELAY_MS + if rides_out { OUTAGE_ALLOWANCE_MS } else { 0 };
        let late_ms = token.revoked_ms.get().map(|revoked_ms| began_ms - revoked_ms);
        let tally = &self.tally;
        let counter = match (status, late_ms) {
            (0, _) => return,
            (200, None | Some(..0)) => &tally.passed,
            (200, Some(late_ms)) if late_ms < allowed_ms => &tally.passed_within_delay,
            (401, _) if token.logout_began.get() => &tally.refused,
            (503, _) if met_outage => &tally.unavailable,
            _ => {
                let violation = format!("{status}, {late_ms:?} ms after the logout");
                return tally.violations.borrow_mut().push(violation);
            }
        };
        counter.update(|count| count + 1);
    }

    /// D1 may go down for a while, and the log may outgrow what is shared of it.
    async fn disturb(self: Rc<Self>) {
        let (world, simulation) = (&self.world, &self.world.simulation);
        simulation.sleep(0..=20_000).await;
        if simulation.chance(0.02) {
            fill(world, TAIL_ENTRIES);
        } else if simulation.chance(0.2) {
            world.d1_is_down.set(true);
            simulation.sleep(0..=20_000).await;
            world.d1_is_down.set(false);
        }
    }
}

/// Gives what was met, up to the first seed that breaks a promise.
fn explore(world: &Rc<World>, seeds: Range<u64>, skew_ms: i64) -> (Rc<Tally>, Option<u64>) {
    let tally = Rc::<Tally>::default();
    world.cache.conduct.set(Conduct::Hostile);
    let broken = seeds.into_iter().find(|&seed| {
        world.simulation.reseed(seed);
        let (tokens, shared) = (RefCell::default(), tally.clone());
        let episode = Rc::new(Episode { world: world.clone(), skew_ms, tokens, tally: shared });
        (0..3).for_each(|_| world.simulation.spawn(episode.clone().serve()));
        world.and_undo(|| world.simulation.run(episode.disturb()));
        !tally.violations.borrow().is_empty()
    });
    (tally, broken)
}

#[test]
fn no_copy_makes_a_revoked_token_pass_late_or_a_live_one_fail() {
    let number = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (first, count) = (number("FIRST_SEED", 0), number("INTERLEAVINGS", 1_000));
    let world = world();
    let (tally, broken) = explore(&world, first..first + count, SKEW_MS);
    assert_eq!(broken, None, "{tally:?}");
    let Tally { passed, went_ahead, passed_within_delay, refused, unavailable, .. } = &*tally;
    let (forgeries, replays) = (&world.cache.forgeries, &world.cache.replays);
    println!("{tally:?}, {forgeries:?} forgeries, {replays:?} replays");
    let met = [passed, went_ahead, passed_within_delay, refused, unavailable, forgeries, replays];
    assert!(met.iter().all(|count| count.get() > 20), "too few of something: {met:?}");
}

#[test]
fn the_model_notices_clocks_that_differ_by_more_than_is_allowed() {
    let (tally, broken) = explore(&world(), 0..5_000, 5 * SKEW_MS);
    assert!(broken.is_some() && tally.violations.borrow()[0].starts_with("200"), "{tally:?}");
}

#[test]
fn twenty_busy_isolates_ask_d1_little_more_than_one() {
    let queries_of = |isolates: usize| {
        let world = world();
        world.cache.conduct.set(Conduct::Honest);
        let token = new_token(&Service::new(&world, 0, &SETTINGS));
        let before = world.queries.get();
        for _ in 0..isolates {
            let (service, token) = (Service::new(&world, 0, &SETTINGS), token.clone());
            world.simulation.spawn(async move {
                for _ in 0..3_000 {
                    assert_eq!(service.clone().visit(token.clone()).await.status, 200);
                    service.location.world.simulation.sleep(100..=300).await;
                }
            });
        }
        world.simulation.run(async {});
        world.queries.get() - before
    };
    let (one, twenty) = (queries_of(1), queries_of(20));
    assert!(one >= 100 && twenty <= 3 * one, "{twenty} queries against {one}");
}

#[test]
fn the_end_of_a_long_log_speaks_only_for_tokens_issued_within_it() {
    let world = world();
    world.cache.conduct.set(Conduct::Honest);
    let busy = Service::new(&world, 0, &SETTINGS);
    let early = new_token(&busy);
    log_out(&busy, &early);
    fill(&world, TAIL_ENTRIES);
    let [live, ended] = [(); 2].map(|()| new_token(&busy));
    log_out(&busy, &ended);

    for (token, status, needs_d1) in
        [(&live, 200, false), (&ended, 401, false), (&early, 401, true)]
    {
        world.simulation.advance(DELAY_MS);
        assert_eq!(visit(&busy, &live), 200);
        world.d1_is_down.set(true);
        let cold = || visit(&Service::new(&world, 0, &SETTINGS), token);
        assert_eq!(cold(), if needs_d1 { 503 } else { status });
        world.d1_is_down.set(false);
        assert_eq!(cold(), status);
    }
}

#[test]
fn a_logout_holds_in_its_isolate_when_that_drops_its_copy_of_the_log() {
    let world = world();
    world.cache.conduct.set(Conduct::Honest);
    fill(&world, MAX_ENTRIES);
    let [here, other] = [(); 2].map(|()| Service::new(&world, 0, &SETTINGS));
    let [live, ended] = [(); 2].map(|()| new_token(&here));
    for isolate in [&here, &other] {
        world.simulation.advance(DELAY_MS);
        assert_eq!(visit(isolate, &ended), 200);
    }
    // One entry too many, while the other isolate's shared copy is still young.
    log_out(&here, &ended);
    assert_eq!([&ended, &live].map(|token| visit(&here, token)), [401, 200]);
}
