//! Takes the steps over HTTP, and keeps the secrets that they give.

use std::collections::BTreeMap;
use std::rc::Rc;

use edge_core::platform::Clock;
use edge_core::text::encoding::{base64url, digest};
use edge_core::text::secret::Secret;
use edge_issuer::identity::password::PasswordHash;
use edge_issuer::platform::Entropy;
use serde_json::{Value, json};

use super::authenticator::{assertion, registration, totp_code};
use super::client::{Answer, Client, Fields, Jar};
use super::model::{App, DAY, Id, Kind, Model, Outcome, RECOVERY_CODES_HELD, TOTP_PERIOD};
use super::platform::{Cue, Stage};
use super::steps::{BROWSERS, By, Step};
use crate::service;

pub const SIGN_IN: &str = "/security/ui/sign-in";
pub const SIGN_OUT: &str = "/security/ui/sign-out";
const ACCOUNT: &str = "/security/ui/account";
const CONSENT: &str = "/security/ui/consent";

const USER_ID: &str = "66b8ec04-0a7a-4f9b-83b3-7d82d6340e7a";
const USERNAME: &str = "test@dotkernel.com";
pub const FIRST_PASSWORD: &str = "the first password";
const THIRD_PARTY: &str = "notes";
const VERIFIER: &str = "a-code-verifier-of-at-least-forty-three-characters";

/// `frontend` is the site's own app, and the manager when it acts for itself.
const SEED: &str = "
    UPDATE oauth_clients SET manage_users = 1, redirect_uris = 'https://app.test/back' WHERE id = 'frontend';
    INSERT INTO oauth_clients (id, uid, secret_hash, third_party, password_grant, redirect_uris, created_at, updated_at)
    SELECT 'notes', 'notes', secret_hash, 1, 0, 'https://notes.test/back', 0, 0 FROM oauth_clients WHERE id = 'frontend';
    INSERT INTO client_scopes VALUES ('notes', 'api', 1);
    INSERT INTO roles (name, kind) VALUES ('editor', 'user');";

pub fn new_client() -> Client {
    let stage = Stage::new(service::world());
    let (sqlite, password) = (&stage.world().sqlite, Secret::new(FIRST_PASSWORD));
    sqlite.execute_batch(SEED).unwrap();
    let hash = PasswordHash::new(&password, &stage).unwrap();
    sqlite.execute("UPDATE users SET password_hash = ?1", [hash.as_str()]).unwrap();
    Client::new(stage)
}

#[derive(Clone)]
pub struct Driver {
    pub client: Rc<Client>,
    pub jars: [Jar; BROWSERS],
    secrets: BTreeMap<Id, Rc<str>>,
    /// Secrets from the last step, to which the model has yet to give ids.
    gained: Vec<(Kind, String)>,
    /// The fault for the request that decides the step.
    cue: Option<Cue>,
    /// The length of the audit trail before that request.
    recorded: i64,
    /// The factor of a sign-in that was written but is not yet undone, and the time of that sign-in.
    unheard: Option<(Id, i64)>,
    is_editor: bool,
    /// The hash and the address of the deleted account.
    deleted: (String, String),
}

impl Driver {
    pub fn new(client: Rc<Client>) -> Self {
        let (jars, gained, cue, recorded, unheard, is_editor, deleted) = Default::default();
        let secrets = [(0, FIRST_PASSWORD.into())].into();
        Self { client, jars, secrets, gained, cue, recorded, unheard, is_editor, deleted }
    }

    pub fn secret(&self, id: Id) -> Rc<str> {
        self.secrets[&id].clone()
    }

    pub fn password(&self, model: &Model) -> Rc<str> {
        self.secret(model.alive(Kind::Password).next().unwrap().id)
    }

    /// Files the secrets of the credentials that `after` has and `before` had not.
    pub fn learn(&mut self, before: &Model, after: &Model) {
        for held in after.held.iter().filter(|held| held.id >= before.next_id) {
            let at = self.gained.iter().position(|(kind, _)| *kind == held.kind);
            let at = at.unwrap_or_else(|| panic!("the step gave no {:?}", held.kind));
            self.secrets.insert(held.id, self.gained.remove(at).1.into());
        }
        self.gained.clear();
    }

    /// Also tells whether the fault struck.
    pub fn take(&mut self, model: &Model, step: Step, cue: Option<Cue>) -> (Outcome, bool) {
        self.cue = cue;
        let is_done = self.perform(model, step).is_some();
        let met_fault = self.client.met_fault.take();
        assert!(is_done || met_fault, "the step failed without a fault");
        // After a 503 the audit trail says whether it happened, and the probes whether wholly.
        let outcome = match is_done {
            true => Outcome::Done,
            false if !step.is_sign_in() && self.audit_events() > self.recorded => Outcome::Unheard,
            false => Outcome::Nothing,
        };
        self.is_editor ^= step == Step::ChangeRoles && outcome != Outcome::Nothing;
        let now = self.client.stage.now();
        if let Step::SignIn(Some(factor)) | Step::GiveFactor { factor, .. } = step
            && outcome == Outcome::Nothing
            && self.has_session_from(now)
        {
            self.unheard = Some((factor, now));
        }
        self.wait(1);
        (outcome, met_fault)
    }

    /// The factor of an unheard sign-in, if its session has ended before the isolate could undo it.
    pub fn take_stranded_factor(&mut self) -> Option<Id> {
        let (factor, time) = self.unheard.take().filter(|_| self.client.is_behind())?;
        self.unheard = self.has_session_from(time).then_some((factor, time));
        self.unheard.is_none().then_some(factor)
    }

    fn has_session_from(&self, time: i64) -> bool {
        let sqlite = &self.client.stage.world().sqlite;
        let text = "SELECT 1 FROM login_sessions WHERE created_at = ?1";
        sqlite.prepare_cached(text).unwrap().exists([time]).unwrap()
    }

    fn audit_events(&self) -> i64 {
        let sqlite = &self.client.stage.world().sqlite;
        // A request may take back these events of an earlier one, which would hide its own.
        let text = "SELECT count(*) FROM audit_events WHERE action NOT IN ('sign_in', 'recovery_code_used')";
        let mut query = sqlite.prepare_cached(text).unwrap();
        query.query_row([], |row| row.get(0)).unwrap()
    }

    /// `None` if a fault kept the answer from it.
    fn perform(&mut self, model: &Model, step: Step) -> Option<()> {
        let (client, password) = (self.client.clone(), self.password(model));
        let browser_of = |id| model.get(id).source.browser.unwrap();
        let proof = json!({ "current_password": *password });
        match step {
            Step::SignIn(code) => {
                let code = code.map(|id| self.one_time_code(model, id)).unwrap_or_default();
                let answer = settled(self.armed().password_grant(&password, &code), 200)?;
                self.gain_tokens(&answer);
            }
            Step::EnterPassword(browser) => {
                let form = self.sign_in_page(browser);
                let answer = self.armed().enter_password(browser, form.form_token(), &password);
                let answer = settled(answer, if model.has_factor() { 200 } else { 303 })?;
                self.gain(Kind::Form, form.form_token());
                match answer.hidden("ticket") {
                    Some(_) => self.gain(Kind::Ticket, ticket_of(&answer)),
                    None => self.gain_cookie(browser),
                }
            }
            Step::GiveFactor { ticket, factor } => {
                let (browser, ticket) = (browser_of(ticket), self.secret(ticket));
                let (name, value) = self.second_factor(model, browser, factor);
                settled(self.armed().second_step(browser, &ticket, (name, &value)), 303)?;
                self.gain_cookie(browser);
            }
            Step::UsePasskey { browser, passkey } => {
                let (form, passkey) = (self.sign_in_page(browser), self.secret(passkey));
                settled(self.armed().use_passkey(browser, &form, &passkey), 303)?;
                self.gain_cookie(browser);
            }
            Step::Authorize(cookie, app) => {
                let answer = settled(self.armed().authorize(browser_of(cookie), app), 303)?;
                self.gain(Kind::Code, answer.code().unwrap());
            }
            Step::Allow(cookie) => {
                self.gain(Kind::Consent, "");
                let answer = self.decide(browser_of(cookie), "allow")?;
                self.gain(Kind::Code, answer.code().unwrap());
            }
            Step::Deny(cookie) => assert_eq!(self.decide(browser_of(cookie), "deny")?.code(), None),
            Step::Trade(code) => {
                let answer = settled(self.armed().trade(model, code), 200)?;
                self.gain_tokens(&answer);
            }
            Step::ReplayCode(code) => drop(settled(self.armed().trade(model, code), 400)?),
            Step::Refresh(token) => {
                // An app retries at once, as it must to stay within the grace.
                let first = settled(self.armed().refresh(model, token), 200);
                let answer = first.unwrap_or_else(|| self.refresh(model, token).expect(200));
                self.secrets.insert(token, answer.text("refresh_token").into());
                self.gain(Kind::Access, answer.text("access_token"));
            }
            Step::AskReset => {
                let address = self.stored_account().1;
                let body = json!({ "email": address });
                settled(self.armed().own_api("reset", "", &body), 202)?;
                self.gain(Kind::ResetLink, client.stage.take_mailed_token().unwrap());
            }
            Step::AskAddress(token) => {
                let address = format!("address-{}@example.com", model.next_id);
                let body = json!({ "current_password": *password, "email": address });
                self.as_owner("email", token, &body, 202)?;
                self.gain(Kind::AddressLink, client.stage.take_mailed_token().unwrap());
            }
            Step::Reset(link) => {
                let (new, link) = (self.invent(Kind::Password), self.secret(link));
                settled(self.armed().use_link(&link, Some(&new)), 204)?;
            }
            Step::ConfirmAddress(link) => {
                let link = self.secret(link);
                settled(self.armed().use_link(&link, None), 204)?;
            }
            Step::OfferSeed(token) => {
                let answer = self.as_owner("totp", token, &proof, 200)?;
                self.gain(Kind::PendingSeed, answer.text("secret"));
            }
            Step::ConfirmSeed { token, seed } => {
                let seed = self.secret(seed);
                self.gain(Kind::TotpSeed, &*seed);
                let body = json!({ "otp": totp_code(&seed, client.stage.now()) });
                let answer = self.as_owner("totp/confirm", token, &body, 200)?;
                self.gain_recovery_codes(&answer);
            }
            Step::ReadTotpCode(seed) => {
                self.wait(TOTP_PERIOD);
                self.gain(Kind::TotpCode, format!("{} {}", self.secret(seed), client.stage.now()));
            }
            Step::AddPasskey(cookie) => self.add_passkey(model, browser_of(cookie))?,
            Step::ReplaceRecoveryCodes(token) => {
                let answer = self.as_owner("recovery-codes", token, &proof, 200)?;
                self.gain_recovery_codes(&answer);
            }
            Step::RemoveTotp(token) => drop(self.as_owner("totp/remove", token, &proof, 204)?),
            Step::RemovePasskey { cookie, passkey } => {
                let fields = [("change", "remove_factor"), ("id", &self.secret(passkey))];
                self.on_account_page(browser_of(cookie), &fields)?;
            }
            Step::Withdraw(cookie) => {
                let fields = [("change", "disconnect"), ("id", THIRD_PARTY)];
                self.on_account_page(browser_of(cookie), &fields)?;
            }
            Step::Logout(token) => self.with_token("POST", "/security/logout", token)?,
            Step::Revoke(token) => {
                let (app, token) = (model.get(token).source.app, self.secret(token));
                settled(self.armed().as_app(app, "/oauth/revoke", &[("token", &token)]), 200)?;
            }
            Step::SignOut(browser) => {
                let form = client.open(&mut self.jars[browser], SIGN_OUT, &[]).expect(200);
                settled(self.armed().submit(browser, SIGN_OUT, form.form_token(), &[]), 303)?;
            }
            Step::SignOutEverywhere(By::Owner(id)) if model.get(id).kind == Kind::Cookie => {
                let (browser, fields) = (browser_of(id), [("change", "end_all")]);
                let form = self.account_page(browser);
                settled(self.armed().submit(browser, ACCOUNT, form.form_token(), &fields), 200)?;
            }
            Step::SignOutEverywhere(By::Owner(token)) => {
                self.with_token("DELETE", "/security/account/sessions", token)?;
            }
            Step::ChangePassword(id) => {
                let new = self.invent(Kind::Password);
                if model.get(id).kind == Kind::Cookie {
                    let fields = [("change", "password"), ("password", &new)];
                    self.on_account_page(browser_of(id), &fields)?;
                } else {
                    let body = json!({ "current_password": *password, "new_password": new });
                    self.as_owner("password", id, &body, 204)?;
                }
            }
            Step::SignOutEverywhere(By::Manager) => {
                self.manage("DELETE", "/sessions", json!({}))?
            }
            Step::ClearFactors => self.manage("DELETE", "/factors", json!({}))?,
            Step::SetPassword => {
                let new = self.invent(Kind::Password);
                self.manage("PATCH", "", json!({ "password": new }))?;
            }
            Step::ChangeRoles => {
                self.manage("PATCH", "", json!({ "roles": roles(!self.is_editor) }))?;
            }
            Step::Deactivate => self.manage("PATCH", "", json!({ "status": "inactive" }))?,
            Step::Activate => self.manage("PATCH", "", json!({ "status": "active" }))?,
            Step::Delete => {
                self.deleted = self.stored_account();
                self.manage("DELETE", "", json!({}))?;
            }
            Step::Recreate => {
                let ((hash, email), roles) = (&self.deleted, roles(self.is_editor));
                let body = json!({ "identity": USERNAME, "password_hash": hash, "email": email, "roles": roles });
                self.manage("PUT", "", body)?;
            }
            Step::Wait(seconds) => self.wait(seconds),
            Step::WaitFortyDays => {
                for _ in 0..2 {
                    self.wait(20 * DAY);
                    for token in model.alive(Kind::Refresh) {
                        let answer = self.refresh(model, token.id).expect(200);
                        self.secrets.insert(token.id, answer.text("refresh_token").into());
                    }
                }
            }
        }
        Some(())
    }

    /// The next request meets the step's fault.
    fn armed(&mut self) -> &mut Self {
        self.client.cue.set(self.cue.take());
        self.recorded = self.audit_events();
        self
    }

    fn wait(&self, seconds: i64) {
        self.client.stage.world().simulation.advance(seconds * 1000);
    }

    fn stored_account(&self) -> (String, String) {
        let (sqlite, text) = (
            &self.client.stage.world().sqlite,
            "SELECT password_hash, coalesce(email, identity) FROM users",
        );
        sqlite.query_row(text, [], |row| row.try_into()).unwrap()
    }

    fn gain(&mut self, kind: Kind, secret: impl Into<String>) {
        self.gained.push((kind, secret.into()));
    }

    fn invent(&mut self, kind: Kind) -> String {
        let secret = base64url(&self.client.stage.random::<32>().unwrap());
        self.gain(kind, &secret);
        secret
    }

    fn gain_tokens(&mut self, answer: &Answer) {
        self.gain(Kind::Access, answer.text("access_token"));
        self.gain(Kind::Refresh, answer.text("refresh_token"));
    }

    fn gain_cookie(&mut self, browser: usize) {
        self.gain(Kind::Cookie, self.jars[browser].session().unwrap().to_owned());
    }

    fn gain_recovery_codes(&mut self, answer: &Answer) {
        let codes = &answer.json()["recovery_codes"];
        for at in 0..RECOVERY_CODES_HELD {
            self.gain(Kind::RecoveryCode, codes[at].as_str().unwrap());
        }
    }

    fn add_passkey(&mut self, model: &Model, browser: usize) -> Option<()> {
        let (form, passkey) = (self.account_page(browser), self.invent(Kind::Passkey));
        let fields =
            [("change", "add_factor"), ("passkey", &registration(&passkey, form.challenge()))];
        let earlier = self.jars[browser].clone();
        let answer = self.armed().submit(browser, ACCOUNT, form.form_token(), &fields);
        let answer = settled(answer, if model.has_factor() { 303 } else { 200 })?;
        // The first recovery codes are shown even if a fault kept back the new cookie.
        (self.jars[browser].session() != earlier.session()).then(|| self.gain_cookie(browser))?;
        for rest in answer.body.split("<li><code>").skip(1) {
            self.gain(Kind::RecoveryCode, rest.split('<').next().unwrap());
        }
        Some(())
    }

    fn decide(&mut self, browser: usize, decision: &str) -> Option<Answer> {
        let challenge = digest(VERIFIER);
        let mut fields = authorization(App::ThirdParty, &challenge);
        let form = self.client.open(&mut self.jars[browser], CONSENT, &fields).expect(200);
        fields.push(("decision", decision));
        settled(self.armed().submit(browser, CONSENT, form.form_token(), &fields), 303)
    }

    fn account_page(&mut self, browser: usize) -> Answer {
        self.client.open(&mut self.jars[browser], ACCOUNT, &[]).expect(200)
    }

    fn on_account_page(&mut self, browser: usize, fields: &Fields) -> Option<()> {
        let form = self.account_page(browser);
        settled(self.armed().submit(browser, ACCOUNT, form.form_token(), fields), 303).map(drop)
    }

    fn as_owner(&mut self, path: &str, token: Id, body: &Value, status: u16) -> Option<Answer> {
        let token = self.secret(token);
        settled(self.armed().own_api(path, &token, body), status)
    }

    fn with_token(&mut self, method: &str, path: &str, token: Id) -> Option<()> {
        let token = self.secret(token);
        settled(self.armed().client.call(method, path, &token, &json!({})), 204).map(drop)
    }

    fn manage(&mut self, method: &str, part: &str, body: Value) -> Option<()> {
        let token = self.grant(App::Own, "client_credentials", &[]).text("access_token");
        let path = format!("/security/admin/users/{USER_ID}{part}");
        let status = match method {
            "PATCH" => 200,
            "PUT" => 201,
            _ => 204,
        };
        settled(self.armed().client.call(method, &path, &token, &body), status).map(drop)
    }
}

/// The requests that probes make too.
impl Driver {
    fn as_app(&self, app: App, path: &str, fields: &Fields) -> Answer {
        let credentials = [("client_id", client_id(app)), ("client_secret", "frontend")];
        self.client.oauth(path, &[&credentials, fields].concat())
    }

    pub fn grant(&self, app: App, grant_type: &str, fields: &Fields) -> Answer {
        self.as_app(app, "/oauth/token", &[&[("grant_type", grant_type)], fields].concat())
    }

    pub fn password_grant(&self, password: &str, code: &str) -> Answer {
        let fields = [("username", USERNAME), ("password", password), ("otp", code)];
        self.grant(App::Own, "password", &fields)
    }

    pub fn trade(&self, model: &Model, code: Id) -> Answer {
        self.trade_text(model.get(code).source.app, &self.secret(code))
    }

    pub fn trade_text(&self, app: App, code: &str) -> Answer {
        self.grant(app, "authorization_code", &[("code", code), ("code_verifier", VERIFIER)])
    }

    pub fn refresh(&self, model: &Model, token: Id) -> Answer {
        let fields = [("refresh_token", &*self.secret(token))];
        self.grant(model.get(token).source.app, "refresh_token", &fields)
    }

    pub fn own_api(&self, path: &str, token: &str, body: &Value) -> Answer {
        self.client.call("POST", &format!("/security/account/{path}"), token, body)
    }

    pub fn use_link(&self, link: &str, password: Option<&str>) -> Answer {
        let body = match password {
            Some(password) => json!({ "token": link, "password": password }),
            None => json!({ "token": link }),
        };
        self.own_api("confirm", "", &body)
    }

    pub fn submit(
        &mut self,
        browser: usize,
        path: &str,
        form_token: &str,
        fields: &Fields,
    ) -> Answer {
        self.client.submit(&mut self.jars[browser], path, form_token, fields)
    }

    pub fn sign_in_page(&mut self, browser: usize) -> Answer {
        self.client.open(&mut self.jars[browser], SIGN_IN, &[("prompt", "login")]).expect(200)
    }

    pub fn enter_password(&mut self, browser: usize, form_token: &str, password: &str) -> Answer {
        self.submit(browser, SIGN_IN, form_token, &[("username", USERNAME), ("password", password)])
    }

    pub fn use_passkey(&mut self, browser: usize, form: &Answer, passkey: &str) -> Answer {
        let answer = assertion(passkey, form.challenge(), USER_ID);
        self.submit(browser, SIGN_IN, form.form_token(), &[("passkey", &answer)])
    }

    /// `ticket` is from [`ticket_of`].
    pub fn second_step(&mut self, browser: usize, ticket: &str, factor: (&str, &str)) -> Answer {
        let (form_token, ticket) = ticket.split_once(' ').unwrap();
        self.submit(browser, SIGN_IN, form_token, &[("ticket", ticket), factor])
    }

    /// The field of a second step that gives this factor.
    pub fn second_factor(
        &mut self,
        model: &Model,
        browser: usize,
        id: Id,
    ) -> (&'static str, String) {
        if model.get(id).kind == Kind::Passkey {
            (
                "passkey",
                assertion(&self.secret(id), self.sign_in_page(browser).challenge(), USER_ID),
            )
        } else {
            ("otp", self.one_time_code(model, id))
        }
    }

    pub fn one_time_code(&self, model: &Model, id: Id) -> String {
        if model.get(id).kind == Kind::RecoveryCode {
            return self.secret(id).to_string();
        }
        let (seed, time) = self.seed_and_time(id);
        totp_code(&seed, time)
    }

    /// A seed gives the code of the next period, which is accepted and which no step has spent.
    pub fn seed_and_time(&self, id: Id) -> (String, i64) {
        let secret = self.secret(id);
        match secret.split_once(' ') {
            Some((seed, time)) => (seed.to_owned(), time.parse().unwrap()),
            None => (secret.to_string(), self.client.stage.now() + TOTP_PERIOD),
        }
    }

    pub fn authorize(&mut self, browser: usize, app: App) -> Answer {
        let challenge = digest(VERIFIER);
        let query = authorization(app, &challenge);
        self.client.open(&mut self.jars[browser], "/oauth/authorize", &query)
    }
}

/// With the token of the form that carries it.
pub fn ticket_of(page: &Answer) -> String {
    format!("{} {}", page.form_token(), page.hidden("ticket").unwrap())
}

/// A fault may give 503, and no other refusal.
#[track_caller]
fn settled(answer: Answer, status: u16) -> Option<Answer> {
    if answer.status == 503 { None } else { Some(answer.expect(status)) }
}

fn client_id(app: App) -> &'static str {
    if app == App::Own { "frontend" } else { THIRD_PARTY }
}

fn roles(is_editor: bool) -> &'static [&'static str] {
    if is_editor { &["user", "editor"] } else { &["user"] }
}

fn authorization(app: App, challenge: &str) -> Vec<(&str, &str)> {
    let mut fields = vec![
        ("response_type", "code"),
        ("client_id", client_id(app)),
        ("code_challenge", challenge),
        ("code_challenge_method", "S256"),
    ];
    fields.extend((app == App::ThirdParty).then_some(("resource", "https://edge.test/notes")));
    fields
}
