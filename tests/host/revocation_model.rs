//! Isolates follow the revocation log while they idle, D1 goes down and the cron prunes.

use std::rc::Rc;

use edge_core::token::log_copy::MAX_ENTRIES;
use edge_issuer::prune::prune;

use crate::service::{self, Service};
use crate::world::World;

pub const DELAY_MS: i64 = 10_000;
pub const OUTAGE_ALLOWANCE_MS: i64 = 300_000;
/// Machine tokens cost no slow hash, and have no role.
pub const SETTINGS: [(&str, &str); 1] =
    [("ROUTES", r#"[{"path":"/*","allow":["robot"],"read_ahead":true}]"#)];

pub fn world() -> Rc<World> {
    let world = service::world();
    let text = "INSERT INTO roles (name, kind) VALUES ('robot', 'client');
                INSERT INTO client_roles (owner_id, role) VALUES ('frontend', 'robot')";
    world.sqlite.execute_batch(text).unwrap();
    world
}

pub fn new_token(service: &Service) -> String {
    service.location.world.simulation.run(service.clone().sign_in_machine()).text("access_token")
}

pub fn visit(service: &Service, token: &str) -> u16 {
    service.location.world.simulation.run(service.clone().visit(token.to_owned())).status
}

pub fn fill(world: &World, entries: usize) {
    let text = "WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?1)
                INSERT INTO revocations (subject, expires_at) SELECT 'session:' || n, 1e10 FROM numbers";
    world.sqlite.execute(text, [entries as i64]).unwrap();
}

pub fn log_out(service: &Service, token: &str) {
    assert_eq!(
        service.location.world.simulation.run(service.clone().logout(token.to_owned())).status,
        204
    );
}

/// One token's life as two isolates see it. Gives the statuses that were met.
async fn episode(world: Rc<World>, [here, there]: [Service; 2]) -> Vec<u16> {
    let simulation = &world.simulation;
    let token = here.clone().sign_in_machine().await.text("access_token");
    let (mut revoked_ms, mut healed_ms, mut statuses) = (None, 0, Vec::new());
    for _ in 0..30 {
        let longest_pause = [50, 3_000, 12_000, 200_000][simulation.pick(0..=3) as usize];
        simulation.sleep(0..=longest_pause).await;
        let (is_down, now_ms) = (world.d1_is_down.get(), simulation.now_ms.get());
        if simulation.chance(0.15) {
            world.d1_is_down.set(!is_down);
            healed_ms = now_ms;
        } else if !is_down && revoked_ms.is_none() && simulation.chance(0.1) {
            assert_eq!(here.clone().logout(token.clone()).await.status, 204);
            revoked_ms = Some(simulation.now_ms.get());
            assert_eq!(
                here.clone().visit(token.clone()).await.status,
                401,
                "not at once in its own isolate"
            );
        } else {
            let status = there.clone().visit(token.clone()).await.status;
            // A D1 that takes a second counts as failing, and is tried again a second later.
            if simulation.now_ms.get() - now_ms >= 1_000 {
                healed_ms = simulation.now_ms.get();
            }
            let allowed_ms = DELAY_MS
                + if is_down || now_ms <= healed_ms + 1_000 { OUTAGE_ALLOWANCE_MS } else { 0 };
            let is_right = match status {
                200 => revoked_ms.is_none_or(|revoked_ms| now_ms - revoked_ms < allowed_ms),
                401 => revoked_ms.is_some(),
                _ => status == 503 && is_down,
            };
            assert!(
                is_right,
                "{status} at {now_ms}, revoked at {revoked_ms:?}, D1 down: {is_down}"
            );
            statuses.push(status);
        }
    }
    world.d1_is_down.set(false);
    statuses
}

#[test]
fn a_revoked_token_never_passes_late_and_a_live_one_is_never_refused() {
    let (world, mut statuses) = (world(), Vec::new());
    for seed in 0..1_000 {
        world.simulation.reseed(seed);
        let services = [0, 1].map(|index| Service::new(&world, index, &SETTINGS));
        statuses.extend(world.and_undo(|| world.simulation.run(episode(world.clone(), services))));
    }
    for status in [200, 401, 503] {
        assert!(
            statuses.iter().filter(|&&met| met == status).count() > 500,
            "too few answers were {status}"
        );
    }
}

#[test]
fn a_complete_copy_serves_through_five_minutes_of_outage_and_no_longer() {
    let world = world();
    let service = Service::new(&world, 0, &SETTINGS);
    let token = new_token(&service);
    assert_eq!(visit(&service, &token), 200);
    let copied_ms = world.simulation.now_ms.get();
    world.d1_is_down.set(true);
    for (age_ms, status) in [(OUTAGE_ALLOWANCE_MS, 200), (DELAY_MS + OUTAGE_ALLOWANCE_MS, 503)] {
        world.simulation.now_ms.set(copied_ms + age_ms);
        assert_eq!(visit(&service, &token), status);
    }
    assert_eq!(
        visit(&Service::new(&world, 1, &SETTINGS), &token),
        503,
        "a cold isolate has no copy"
    );
}

#[test]
fn past_the_memory_bound_each_token_is_asked_about_once_a_delay() {
    let world = world();
    let [here, there] = [0, 1].map(|index| Service::new(&world, index, &SETTINGS));
    let [live, early, late] = [(); 3].map(|()| new_token(&here));
    log_out(&here, &early);
    world.simulation.advance(DELAY_MS);
    assert_eq!(visit(&there, &early), 401);
    fill(&world, MAX_ENTRIES + 1);
    world.simulation.advance(DELAY_MS);
    assert_eq!(visit(&there, &late), 200);
    log_out(&here, &late);
    world.simulation.advance(DELAY_MS);

    let before = world.queries.get();
    let statuses = [&live, &live, &early, &early, &late, &late].map(|token| visit(&there, token));
    assert_eq!(statuses, [200, 200, 401, 401, 401, 401]);
    assert_eq!(
        world.queries.get() - before,
        2,
        "one query for each token not yet known to be revoked"
    );
}

#[test]
fn an_entry_outlasts_tokens_issued_under_a_longer_lifetime() {
    let world = world();
    let token = new_token(&Service::new(&world, 0, &SETTINGS));
    let settings = [SETTINGS[0], ("ACCESS_TOKEN_TTL", "60")];
    let shortened = Service::new(&world, 0, &settings);
    log_out(&shortened, &token);
    log_out(&shortened, &new_token(&shortened));
    world.simulation.advance(86_000_000);
    world
        .simulation
        .run(async move { prune(&shortened.location, &service::config(&settings)).await })
        .unwrap();
    assert_eq!(visit(&Service::new(&world, 1, &settings), &token), 401);
}
