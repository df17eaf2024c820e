//! An account's life. Seeded sequences mix all that grants access with all that ends it, under
//! storage faults. After each step every credential is tried, and must stand as `model.rs` says.
//!
//! The sequences share prefixes. Each seed gives a tree that is walked with savepoints: a prepared
//! start, then seven random steps that branch into at most 96 ends. Each distinct path to an end
//! counts as one sequence, and so costs little more than its last step.
//!
//! `EDGE_AUTH_LIFE_SEQUENCES` sets their number, and `EDGE_AUTH_LIFE_SEED` the first tree's seed.
//!
//! Requests come one at a time, to an isolate that asks D1 about each token. Races, lag and spent
//! refresh tokens are left to the models of rotation and revocation. What an outage kept the isolate
//! from undoing stays pending, for the next step or probe that catches up on it. No further fault
//! strikes until then.
//!
//! A new kind of credential needs its rules in `model.rs`, the steps that give and end it in
//! `steps.rs` and `driver.rs`, and a way to try it in `probes.rs`.

mod authenticator;
mod client;
mod driver;
mod model;
mod outages;
mod platform;
mod probes;
mod runner;
mod steps;

use std::env;

use self::model::{KINDS, Kind, Outcome, Standing};
use self::platform::Failure;
use self::runner::{Difference, Event, Runner, start_of};
use self::steps::WEIGHTS;

const SEQUENCES: u64 = 10_000;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

#[test]
fn what_still_works_is_what_the_model_says() {
    let wanted = setting("EDGE_AUTH_LIFE_SEQUENCES", SEQUENCES);
    let (mut runner, mut seed) = (Runner::new(None), setting("EDGE_AUTH_LIFE_SEED", 0));
    while runner.sequences() < wanted {
        runner.walk_tree(seed).unwrap_or_else(|difference| panic!("{difference}"));
        seed += 1;
    }
    println!("{} sequences", runner.sequences());
    runner.tally.iter().for_each(|(event, count)| println!("{count:9} {event:?}"));
    if wanted >= SEQUENCES {
        for event in events_to_cover() {
            assert!(runner.tally.contains_key(&event), "no sequence had {event:?}");
        }
    }
}

fn events_to_cover() -> Vec<Event> {
    let mut events = vec![
        Event::Probe(Kind::Password, Standing::NeedsMore),
        Event::Probe(Kind::Passkey, Standing::NeedsMore),
        Event::Fault(Failure::Refusal, Outcome::Nothing),
        Event::Fault(Failure::KeyValue, Outcome::Nothing),
        Event::AppsOutlivedCookie,
    ];
    for failure in [Failure::LostAnswer, Failure::Outage] {
        let outcomes = [Outcome::Nothing, Outcome::Unheard];
        events.extend(outcomes.map(|outcome| Event::Fault(failure, outcome)));
    }
    for kind in KINDS {
        events.extend([Event::Probe(kind, Standing::Works), Event::Probe(kind, Standing::Dead)]);
    }
    for (name, _) in WEIGHTS {
        events.push(Event::Step(name));
        if !["Wait", "WaitFortyDays", "ReadTotpCode"].contains(&name) {
            events.push(Event::StepWithFault(name));
        }
    }
    events
}

/// With one text replaced by another in the Worker's SQL, a sequence must end in this very difference.
/// To save time, only trees whose start has the steps `after` are walked.
fn assert_noticed(
    sabotage: (&'static str, &'static str),
    after: &str,
    end: (&str, Kind, Standing),
) {
    let mut runner = Runner::new(Some(sabotage));
    let is_it =
        |difference: Difference| (&*difference.step, difference.kind, difference.found) == end;
    let mut seeds = (0..2_000).filter(|seed| start_of(*seed).contains(after));
    assert!(seeds.any(|seed| runner.walk_tree(seed).is_err_and(is_it)));
}

#[test]
fn notices_a_consent_that_survives_a_reset() {
    let sabotage = ("consents WHERE user_id IN", "consents WHERE 0 AND user_id IN");
    assert_noticed(sabotage, "Allow AskReset", ("Reset", Kind::Consent, Standing::Works));
}

#[test]
fn notices_a_passkey_that_signs_in_alone_after_a_reset() {
    let sabotage = ("SET verifies_user = 0", "SET verifies_user = 1");
    assert_noticed(sabotage, "AskReset Reset", ("Reset", Kind::Passkey, Standing::Works));
}

#[test]
fn notices_a_link_that_survives_deactivation() {
    let sabotage = ("coalesce(?2, purpose)", "?2");
    assert_noticed(sabotage, "Deactivate", ("Activate", Kind::ResetLink, Standing::Works));
}

#[test]
fn notices_a_link_that_survives_deletion() {
    let sabotage = ("coalesce(?2, purpose)", "?2");
    assert_noticed(sabotage, "Delete", ("Recreate", Kind::ResetLink, Standing::Works));
}

#[test]
fn notices_an_app_that_survives_its_browsers_sign_out() {
    let sabotage = ("id = ?1 OR (browser_session_id = ?1 OR browser_key = ?1)", "id = ?1");
    assert_noticed(sabotage, "WaitFortyDays", ("SignOut", Kind::Refresh, Standing::Works));
}

#[test]
fn notices_a_code_that_a_kv_fault_has_spent() {
    let sabotage = ("SET session_id = NULL", "SET session_id = session_id");
    assert_noticed(sabotage, "Allow", ("Trade with KeyValue", Kind::Code, Standing::Dead));
}

#[test]
fn notices_a_recovery_code_that_a_kv_fault_has_spent() {
    let sabotage = ("'', '', 0, ?4 WHERE", "'', '', 0, ?4 WHERE 0 AND");
    assert_noticed(
        sabotage,
        "ConfirmSeed",
        ("SignIn with KeyValue", Kind::RecoveryCode, Standing::Dead),
    );
}

#[test]
fn notices_a_totp_code_that_works_twice() {
    let sabotage = ("SET counter = ?2,", "SET counter = min(counter, ?2),");
    assert_noticed(sabotage, "ReadTotpCode", ("SignIn", Kind::TotpCode, Standing::Works));
}

#[test]
fn notices_a_fault_that_counts_as_a_guess() {
    let sabotage = ("id = ?2 AND NOT failed", "id = ?2 AND 0");
    assert_noticed(
        sabotage,
        "SignIn",
        ("SignIn with LostAnswer", Kind::Password, Standing::Throttled),
    );
}
