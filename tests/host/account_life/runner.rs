//! Walks the trees of sequences, and compares the Worker with the model after each step.

use std::collections::{BTreeMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::{fmt, thread};

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::client::Client;
use super::driver::{Driver, new_client};
use super::model::{Kind, Model, Outcome, Standing};
use super::platform::{Cue, Failure};
use super::probes::{is_lucky_guess, probe};
use super::steps::{Step, possible};

/// How many ways a tree goes on at each random step.
const BRANCHES: [usize; 7] = [1, 1, 1, 2, 2, 3, 8];
/// Many requests end before their cue, so fewer steps meet a fault.
const CUE_RATE: f64 = 0.5;

/// The steps that lead to each prepared start. Seeds take them in turn.
const STARTS: [&str; 10] = [
    "",
    "SignIn AskReset AskAddress OfferSeed",
    "EnterPassword Allow Trade Authorize AskReset",
    "EnterPassword Authorize Trade WaitFortyDays",
    "SignIn OfferSeed ConfirmSeed SignIn EnterPassword ReadTotpCode",
    "EnterPassword AddPasskey Allow AskReset",
    "EnterPassword AddPasskey AskReset Reset EnterPassword",
    "EnterPassword Authorize Trade AskAddress Allow",
    "EnterPassword Allow Trade AskReset Deactivate",
    "SignIn OfferSeed ConfirmSeed AskReset Delete",
];

pub fn start_of(seed: u64) -> &'static str {
    STARTS[seed as usize % STARTS.len()]
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Step(&'static str),
    StepWithFault(&'static str),
    Fault(Failure, Outcome),
    Probe(Kind, Standing),
    /// A browser with no session cookie left signed its apps out.
    AppsOutlivedCookie,
}

pub struct Difference {
    /// The last one, as in `Reset` or `Trade with KeyValue`.
    pub step: String,
    pub kind: Kind,
    pub found: Standing,
    report: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

struct Taken {
    step: Step,
    cue: Option<Cue>,
    /// `None` while it is under way.
    outcome: Option<Outcome>,
    gave: Vec<(Kind, usize)>,
}

#[derive(Clone)]
struct State {
    model: Model,
    driver: Driver,
}

pub struct Runner {
    client: Rc<Client>,
    seed: u64,
    rng: StdRng,
    trail: Vec<Taken>,
    /// A hash of each sequence that has passed.
    passed: HashSet<u64>,
    pub tally: BTreeMap<Event, usize>,
}

impl Runner {
    pub fn new(sabotage: Option<(&'static str, &'static str)>) -> Self {
        let (client, rng) = (Rc::new(new_client()), StdRng::seed_from_u64(0));
        client.stage.world().sabotage.set(sabotage);
        let (seed, trail, passed, tally) = Default::default();
        Self { client, seed, rng, trail, passed, tally }
    }

    pub fn sequences(&self) -> u64 {
        self.passed.len() as u64
    }

    /// The seed alone decides a tree, so a run that starts at it meets the same failure.
    pub fn walk_tree(&mut self, seed: u64) -> Result<(), Difference> {
        (self.seed, self.rng) = (seed, StdRng::seed_from_u64(seed));
        let client = self.client.clone();
        client.stage.world().simulation.reseed(self.rng.r#gen());
        let outcome = client.and_undo(|| {
            let mut state = State { model: Model::new(), driver: Driver::new(client.clone()) };
            for name in start_of(seed).split_whitespace() {
                let mut steps = possible(&state.model);
                steps.retain(|step| step.row().0 == name);
                let step = *steps.choose(&mut self.rng).expect(name);
                state = self.take(&state, step, None)?;
            }
            self.branch(&state, &BRANCHES)
        });
        self.trail.clear();
        outcome
    }

    fn branch(&mut self, state: &State, branches: &[usize]) -> Result<(), Difference> {
        let Some((&count, further)) = branches.split_first() else {
            let mut hasher = DefaultHasher::new();
            self.trail.iter().for_each(|taken| (taken.step, taken.cue).hash(&mut hasher));
            self.passed.insert(hasher.finish());
            return Ok(());
        };
        for step in self.choose_steps(&state.model, count) {
            let (cue, client) = (self.choose_cue(step), self.client.clone());
            client.and_undo(|| {
                let next = self.take(state, step, cue)?;
                self.branch(&next, further)
            })?;
            self.trail.pop();
        }
        Ok(())
    }

    /// Different ones. A kind of step shares its weight among the ways to take it.
    fn choose_steps(&mut self, model: &Model, count: usize) -> Vec<Step> {
        let steps: Vec<_> = possible(model).into_iter().map(|step| (step, step.row())).collect();
        let weight = |(_, row): &(Step, (&str, u32))| {
            f64::from(row.1) / steps.iter().filter(|(_, other)| other == row).count() as f64
        };
        let chosen = steps.choose_multiple_weighted(&mut self.rng, count, weight).unwrap();
        chosen.map(|(step, _)| *step).collect()
    }

    fn choose_cue(&mut self, step: Step) -> Option<Cue> {
        let mut failures = vec![Failure::Refusal, Failure::LostAnswer, Failure::Outage];
        if matches!(step, Step::SignIn(_) | Step::Trade(_) | Step::Refresh(_)) {
            failures.push(Failure::KeyValue);
        }
        let failure = *failures.choose(&mut self.rng).unwrap();
        let places: &[usize] = match failure {
            Failure::Refusal => &[0, 1, 2, 3, 4, 5],
            Failure::LostAnswer | Failure::Outage => &[0, 0, 0, 1, 1, 2],
            Failure::KeyValue => &[0, 0, 1],
        };
        let cue = Cue { failure, after: *places.choose(&mut self.rng).unwrap() };
        // A fault in the catching up would leave the throttle or a spent code in the step's way.
        (self.rng.gen_bool(CUE_RATE) && !self.client.is_behind()).then_some(cue)
    }

    fn take(&mut self, state: &State, step: Step, cue: Option<Cue>) -> Result<State, Difference> {
        let (before, mut driver) = (&state.model, state.driver.clone());
        self.trail.push(Taken { step, cue, outcome: None, gave: Vec::new() });
        let (outcome, met_fault) = driver.take(before, step, cue);
        let (cue, mut model) = (cue.filter(|_| met_fault), before.after(step, outcome));
        if let Some(factor) = driver.take_stranded_factor() {
            model.strand(factor);
        }
        let new = model.held.iter().filter(|held| held.id >= before.next_id);
        let gave = new.map(|held| (held.kind, held.id)).collect();
        *self.trail.last_mut().unwrap() = Taken { step, cue, outcome: Some(outcome), gave };
        self.count_step(before, step, cue, outcome);
        driver.learn(before, &model);

        let Err(difference) = self.compare(&driver, &model) else {
            return Ok(State { model, driver });
        };
        match model.with_sign_in_taken_back(step, before).filter(|_| outcome != Outcome::Done) {
            Some(model) => self.compare(&driver, &model).map(|()| State { model, driver }),
            None => Err(difference),
        }
    }

    fn compare(&mut self, driver: &Driver, model: &Model) -> Result<(), Difference> {
        // Some probes rest on other credentials, so those go first and get the blame.
        let mut held: Vec<_> = model.held.iter().collect();
        held.sort_by_key(|held| matches!(held.kind, Kind::Consent | Kind::PendingSeed));
        for held in held {
            let (expected, found) = (model.standing(held), probe(driver, model, held));
            if found != expected && !is_lucky_guess(driver, model, held) {
                let last = self.trail.last().unwrap();
                let mut step = last.step.row().0.to_owned();
                step.extend(last.cue.map(|cue| format!(" with {:?}", cue.failure)));
                let (kind, id, history) = (held.kind, held.id, self.history());
                let report = format!("{kind:?} {id} is {found:?}, not {expected:?}\n{history}");
                return Err(Difference { step, kind, found, report });
            }
            self.count(Event::Probe(held.kind, found));
        }
        Ok(())
    }

    fn count_step(&mut self, before: &Model, step: Step, cue: Option<Cue>, outcome: Outcome) {
        if outcome == Outcome::Done {
            self.count(Event::Step(step.row().0));
        }
        if let Some(cue) = cue {
            self.count(Event::StepWithFault(step.row().0));
            self.count(Event::Fault(cue.failure, outcome));
        }
        if matches!(step, Step::SignOut(_)) && outcome == Outcome::Done && !before.has(Kind::Cookie)
        {
            self.count(Event::AppsOutlivedCookie);
        }
    }

    fn count(&mut self, event: Event) {
        *self.tally.entry(event).or_default() += 1;
    }

    fn history(&self) -> String {
        let mut text = format!("with EDGE_AUTH_LIFE_SEED={}, after:", self.seed);
        for Taken { step, cue, outcome, gave } in &self.trail {
            text += &format!("\n  {step:?}");
            text.extend(cue.map(|cue| format!(" with {:?} after {}", cue.failure, cue.after)));
            text.extend(outcome.map(|outcome| format!(": {outcome:?}")));
            text.extend(gave.iter().map(|(kind, id)| format!(", {kind:?} {id}")));
        }
        text
    }
}

/// A panic, of the Worker or at an answer that makes no sense, also needs its seed and steps.
impl Drop for Runner {
    fn drop(&mut self) {
        if thread::panicking() && !self.trail.is_empty() {
            eprintln!("{}", self.history());
        }
    }
}
