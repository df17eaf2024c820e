//! D1 applies a request's write, loses the answer, and is still down when the request would undo it.

use std::rc::Rc;

use super::client::Answer;
use super::driver::{Driver, FIRST_PASSWORD, SIGN_OUT, new_client};
use super::model::App;
use super::platform::{Cue, Failure};

const BROWSER: usize = 0;

/// A browser that is signed in, and a code for its app.
fn authorized() -> (Driver, String) {
    let mut driver = Driver::new(Rc::new(new_client()));
    sign_in(&mut driver, None).expect(303);
    let code = driver.authorize(BROWSER, App::Own).code().unwrap().to_owned();
    (driver, code)
}

fn sign_in(driver: &mut Driver, cue: Option<Cue>) -> Answer {
    let form = driver.sign_in_page(BROWSER);
    driver.client.cue.set(cue);
    driver.enter_password(BROWSER, form.form_token(), FIRST_PASSWORD)
}

fn outage(after: usize) -> Option<Cue> {
    Some(Cue { failure: Failure::Outage, after })
}

fn refresh(driver: &Driver, tokens: &Answer) -> Answer {
    driver.grant(App::Own, "refresh_token", &[("refresh_token", &tokens.text("refresh_token"))])
}

fn sessions_at(driver: &Driver, client_id: &str) -> Vec<String> {
    let sqlite = &driver.client.stage.world().sqlite;
    let mut query = sqlite.prepare("SELECT id FROM login_sessions WHERE client_id = ?1").unwrap();
    query.query_map([client_id], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_sign_out_ends_the_apps_that_an_unheard_sign_in_took_over() {
    let (mut driver, code) = authorized();
    let tokens = driver.trade_text(App::Own, &code).expect(200);
    let earlier = sessions_at(&driver, "_browser");

    // The first write takes a place in the throttle.
    sign_in(&mut driver, outage(1)).expect(503);
    let unheard = sessions_at(&driver, "_browser");
    assert!(unheard.len() == 1 && unheard != earlier, "the outage missed the last batch");
    let tokens = refresh(&driver, &tokens).expect(200);

    let form = driver.client.open(&mut driver.jars[BROWSER], SIGN_OUT, &[]).expect(200);
    driver.submit(BROWSER, SIGN_OUT, form.form_token(), &[]).expect(303);
    assert_eq!(refresh(&driver, &tokens).expect(400).text("error"), "invalid_grant");
}

#[test]
fn a_code_whose_exchange_went_unheard_can_be_tried_again() {
    let (driver, code) = authorized();
    driver.client.cue.set(outage(0));
    driver.trade_text(App::Own, &code).expect(503);
    let unheard = sessions_at(&driver, "frontend");
    assert_eq!(unheard.len(), 1, "the outage missed the last batch");

    let tokens = driver.trade_text(App::Own, &code).expect(200);
    let started = sessions_at(&driver, "frontend");
    assert!(started.len() == 1 && started != unheard, "a code starts at most one session");
    refresh(&driver, &tokens).expect(200);
}
