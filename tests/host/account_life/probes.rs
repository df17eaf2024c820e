//! Finds out how a credential stands by using it, and then undoes the use.

use edge_core::platform::Clock;
use serde_json::json;

use super::authenticator::totp_code;
use super::client::{Answer, Jar};
use super::driver::{Driver, SIGN_IN, ticket_of};
use super::model::{App, Credential, Id, Kind, Model, Standing, Status, TOTP_PERIOD};

/// A probe has its own copy of the jars, so it can empty this one for a new browser.
const SPARE: usize = 0;

pub fn probe(driver: &Driver, model: &Model, held: &Credential) -> Standing {
    driver.client.and_undo(|| try_out(&mut driver.clone(), model, held))
}

/// Six digits are right by chance a few times in a million.
pub fn is_lucky_guess(driver: &Driver, model: &Model, held: &Credential) -> bool {
    if !matches!(held.kind, Kind::TotpSeed | Kind::TotpCode | Kind::PendingSeed) {
        return false;
    }
    let ((own_seed, own_time), now) = (driver.seed_and_time(held.id), driver.client.stage.now());
    model.alive(Kind::TotpSeed).chain(model.alive(Kind::PendingSeed)).any(|other| {
        let seed = driver.secret(other.id);
        [now - TOTP_PERIOD, now, now + TOTP_PERIOD].into_iter().any(|time| {
            (&*seed, time / TOTP_PERIOD) != (&own_seed, own_time / TOTP_PERIOD)
                && totp_code(&seed, time) == totp_code(&own_seed, own_time)
        })
    })
}

fn try_out(driver: &mut Driver, model: &Model, held: &Credential) -> Standing {
    let (secret, browser) = (driver.secret(held.id), held.source.browser.unwrap_or(SPARE));
    match held.kind {
        Kind::Password => match driver.password_grant(&secret, "") {
            answer if answer.body.contains("mfa_required") => Standing::NeedsMore,
            answer => judge(&answer, 200, &[400]),
        },
        Kind::Passkey => try_passkey(driver, model, held.id),
        // Without a factor no code is looked at. The password's probe shows that there is none.
        Kind::TotpSeed | Kind::TotpCode | Kind::RecoveryCode if !model.has_factor() => {
            Standing::Dead
        }
        Kind::TotpSeed | Kind::TotpCode | Kind::RecoveryCode => {
            let code = driver.one_time_code(model, held.id);
            judge(&driver.password_grant(&driver.password(model), &code), 200, &[400])
        }
        // These two take a session, and the other probes show that a closed account gets none.
        Kind::PendingSeed | Kind::Consent if model.status != Status::Active => Standing::Dead,
        Kind::PendingSeed => {
            let body = json!({ "otp": driver.one_time_code(model, held.id) });
            let token = access_token(driver, model);
            judge(&driver.own_api("totp/confirm", &token, &body), 200, &[400])
        }
        Kind::Consent => {
            let browser = signed_in_browser(driver, model);
            let answer = driver.authorize(browser, App::ThirdParty).expect(303);
            let asks = answer.location.starts_with("/security/ui/consent");
            assert!(asks || answer.code().is_some(), "{answer:?}");
            if asks { Standing::Dead } else { Standing::Works }
        }
        // A copy, since the browser's own may have been cleared.
        Kind::Cookie => {
            judge(&driver.client.open(&mut Jar::with_session(&secret), "/home", &[]), 200, &[303])
        }
        // A form or a ticket that is taken gets as far as a complaint about its input.
        Kind::Form => judge(&driver.submit(browser, SIGN_IN, &secret, &[]), 400, &[403]),
        Kind::Ticket => {
            judge(&driver.second_step(browser, &secret, ("passkey", "{}")), 400, &[403])
        }
        Kind::Code => judge(&driver.trade(model, held.id), 200, &[400]),
        Kind::Access => {
            judge(&driver.client.call("GET", "/notes/1", &secret, &json!({})), 200, &[401])
        }
        Kind::Refresh => judge(&driver.refresh(model, held.id), 200, &[400]),
        Kind::ResetLink => judge(&driver.use_link(&secret, Some("a new password")), 204, &[400]),
        Kind::AddressLink => judge(&driver.use_link(&secret, None), 204, &[400]),
    }
}

#[track_caller]
fn judge(answer: &Answer, works: u16, refusals: &[u16]) -> Standing {
    match answer.status {
        429 => Standing::Throttled,
        status if status == works => Standing::Works,
        status if refusals.contains(&status) => Standing::Dead,
        _ => panic!("a probe got {answer:?}"),
    }
}

fn try_passkey(driver: &mut Driver, model: &Model, id: Id) -> Standing {
    driver.jars[SPARE] = Jar::default();
    let (form, passkey) = (driver.sign_in_page(SPARE), driver.secret(id));
    let alone = judge(&driver.use_passkey(SPARE, &form, &passkey), 303, &[400, 403]);
    if alone != Standing::Dead || !model.has_factor() {
        return alone;
    }
    let page = driver.enter_password(SPARE, form.form_token(), &driver.password(model));
    let answer = if page.status == 200 { finish_sign_in(driver, model, &page, id) } else { page };
    match judge(&answer, 303, &[400, 403]) {
        Standing::Works => Standing::NeedsMore,
        other => other,
    }
}

fn finish_sign_in(driver: &mut Driver, model: &Model, page: &Answer, factor: Id) -> Answer {
    let (name, value) = driver.second_factor(model, SPARE, factor);
    driver.second_step(SPARE, &ticket_of(page), (name, &value))
}

/// One that is signed in already, or else a new one.
fn signed_in_browser(driver: &mut Driver, model: &Model) -> usize {
    if let Some(cookie) = model.alive(Kind::Cookie).find(|cookie| model.is_enough(cookie)) {
        return cookie.source.browser.unwrap();
    }
    driver.jars[SPARE] = Jar::default();
    let form = driver.sign_in_page(SPARE);
    let mut answer = driver.enter_password(SPARE, form.form_token(), &driver.password(model));
    if let Some(factor) = model.alive(Kind::TotpSeed).chain(model.alive(Kind::Passkey)).next() {
        answer = finish_sign_in(driver, model, &answer.expect(200), factor.id);
    }
    answer.expect(303);
    SPARE
}

fn access_token(driver: &mut Driver, model: &Model) -> String {
    if let Some(token) = model.alive(Kind::Access).find(|token| token.source.app == App::Own) {
        return driver.secret(token.id).to_string();
    }
    let answer = if model.has_factor() {
        let browser = signed_in_browser(driver, model);
        let redirect = driver.authorize(browser, App::Own);
        driver.trade_text(App::Own, redirect.code().unwrap())
    } else {
        driver.password_grant(&driver.password(model), "")
    };
    answer.text("access_token")
}
