//! What should still work. It uses nothing of `src/`, and sees no secret.

use self::Kind::*;
use super::steps::{By, Step};

pub type Id = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Password,
    Passkey,
    TotpSeed,
    /// One that was read from the authenticator app.
    TotpCode,
    RecoveryCode,
    PendingSeed,
    Cookie,
    /// A sign-in form, which Back and reload would send again.
    Form,
    /// From a browser's password to its second step.
    Ticket,
    /// An authorization code.
    Code,
    Access,
    Refresh,
    Consent,
    ResetLink,
    AddressLink,
}

#[rustfmt::skip]
pub const KINDS: [Kind; 15] = [
    Password, Passkey, TotpSeed, TotpCode, RecoveryCode, PendingSeed, Cookie, Form, Ticket, Code,
    Access, Refresh, Consent, ResetLink, AddressLink,
];
const LINKS: &[Kind] = &[ResetLink, AddressLink];
const TOTP: &[Kind] = &[TotpSeed, TotpCode];

pub const DAY: i64 = 86_400;
pub const TOTP_PERIOD: i64 = 30;
pub const QUARTER_HOUR: i64 = 900;
/// Of each set of ten.
pub const RECOVERY_CODES_HELD: usize = 2;
/// For how many steps of an active account a dead credential is still tried.
const STEPS_REMEMBERED: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Works,
    /// A password only with a factor, or a passkey only with the password.
    NeedsMore,
    Dead,
    /// Never right, since nobody guesses.
    Throttled,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Done,
    /// It has happened wholly, but a fault lost the answer and the secrets in it.
    Unheard,
    Nothing,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum App {
    #[default]
    Own,
    ThirdParty,
}

/// How a credential came about.
#[derive(Debug, Clone, Copy, Default)]
pub struct Source {
    pub browser: Option<usize>,
    pub app: App,
    /// An app's login session, which a code shares with the tokens that it is traded for.
    pub session: Option<Id>,
    pub used_factor: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Credential {
    pub id: Id,
    pub kind: Kind,
    pub source: Source,
    pub since: i64,
    pub until: i64,
    pub is_alive: bool,
    /// Of a passkey.
    signs_in_alone: bool,
    steps_dead: usize,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Active,
    Inactive,
    Deleted,
}

#[derive(Clone, Default)]
pub struct Model {
    /// Seconds since the start.
    pub now: i64,
    pub status: Status,
    pub held: Vec<Credential>,
    pub next_id: Id,
    /// When reset links were mailed, since only a few are at a time.
    pub resets_asked: Vec<i64>,
}

impl Model {
    pub fn new() -> Self {
        let mut model = Self::default();
        model.grant(&[Password], Source::default());
        model
    }

    pub fn get(&self, id: Id) -> Credential {
        *self.held.iter().find(|held| held.id == id).unwrap()
    }

    pub fn alive(&self, kind: Kind) -> impl Iterator<Item = &Credential> {
        self.held.iter().filter(move |held| held.kind == kind && held.is_alive)
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.alive(kind).next().is_some()
    }

    pub fn has_factor(&self) -> bool {
        self.has(TotpSeed) || self.has(Passkey)
    }

    /// A session from before the first factor goes on, but leads to no other.
    pub fn is_enough(&self, held: &Credential) -> bool {
        held.source.used_factor || !self.has_factor()
    }

    pub fn standing(&self, held: &Credential) -> Standing {
        match held.kind {
            _ if !held.is_alive => Standing::Dead,
            // It belongs to the browser, not to the account.
            Form => Standing::Works,
            _ if self.status != Status::Active => Standing::Dead,
            Password if self.has_factor() => Standing::NeedsMore,
            Passkey if !held.signs_in_alone => Standing::NeedsMore,
            Code if !self.is_enough(held) => Standing::Dead,
            _ => Standing::Works,
        }
    }

    pub fn after(&self, step: Step, outcome: Outcome) -> Self {
        let mut next = self.clone();
        if self.status == Status::Active {
            next.held.iter_mut().for_each(|held| held.steps_dead += usize::from(!held.is_alive));
            let may_be_replayed = |held: &Credential| held.kind == Code && self.now < held.until;
            next.held.retain(|held| held.steps_dead < STEPS_REMEMBERED || may_be_replayed(held));
        }
        if outcome != Outcome::Nothing {
            next.change(step, self);
        }
        if outcome == Outcome::Done {
            next.answer(step, self);
        }
        next.pass(1);
        next
    }

    /// A browser's sign-in that was written and then taken back has still ended the earlier cookie,
    /// and shown the passkey together with the password.
    pub fn with_sign_in_taken_back(&self, step: Step, before: &Self) -> Option<Self> {
        let (mut next, browser) = (self.clone(), step.browser_signing_in(before)?);
        next.end_where(|held| held.kind == Cookie && held.source.browser == Some(browser));
        if let Step::GiveFactor { factor, .. } = step {
            next.trust(factor);
        }
        Some(next)
    }

    /// Only its session shows that an unheard sign-in spent a code. Without that, the code stays spent.
    pub fn strand(&mut self, factor: Id) {
        if self.held.iter().any(|held| held.id == factor && held.kind != Passkey) {
            self.spend(factor);
        }
    }

    /// What a step does, whether or not its answer arrives.
    fn change(&mut self, step: Step, before: &Self) {
        match step {
            Step::SignIn(Some(factor)) | Step::GiveFactor { factor, .. } => self.spend(factor),
            Step::Trade(code) => self.end_where(|held| held.id == code),
            Step::Logout(id) | Step::Revoke(id) | Step::ReplayCode(id) => {
                self.end_where(|held| held.source.session == before.get(id).source.session);
            }
            Step::SignOut(browser) => self.end_where(|held| {
                held.source.browser == Some(browser) && !matches!(held.kind, Form | Ticket)
            }),
            Step::SignOutEverywhere(_) => self.sign_out_everywhere(),
            Step::ChangePassword(_) => self.change_password(),
            Step::Reset(_) | Step::SetPassword => {
                self.change_password();
                self.held.iter_mut().for_each(|held| held.signs_in_alone = false);
            }
            Step::ClearFactors => self.clear_factors(),
            Step::Deactivate => self.close(Status::Inactive),
            Step::Delete => {
                self.clear_factors();
                self.close(Status::Deleted);
            }
            Step::Activate | Step::Recreate => self.status = Status::Active,
            Step::Allow(_) => {
                self.held.retain(|held| held.kind != Consent);
                self.grant(&[Consent], Source { app: App::ThirdParty, ..Source::default() });
            }
            Step::Withdraw(_) | Step::Deny(_) => {
                self.end_where(|held| held.source.app == App::ThirdParty);
            }
            Step::ChangeRoles => self.end(&[Access, Ticket]),
            Step::ConfirmAddress(_) => {
                self.end(&[Access, Ticket]);
                self.end(LINKS);
            }
            Step::OfferSeed(_) => self.end(&[PendingSeed]),
            Step::ConfirmSeed { .. } => {
                self.end(TOTP);
                self.end(&[RecoveryCode]);
                self.add_factor(TotpSeed);
            }
            Step::AddPasskey(_) => self.add_factor(Passkey),
            Step::ReplaceRecoveryCodes(_) => self.end(&[RecoveryCode]),
            Step::RemoveTotp(_) => self.remove_factor(|held| TOTP.contains(&held.kind)),
            Step::RemovePasskey { passkey, .. } => self.remove_factor(|held| held.id == passkey),
            Step::Wait(seconds) => self.pass(seconds),
            Step::WaitFortyDays => self.pass(40 * DAY),
            Step::ReadTotpCode(_) => self.pass(TOTP_PERIOD),
            _ => {}
        }
    }

    /// What its answer hands over.
    fn answer(&mut self, step: Step, before: &Self) {
        let (none, source_of) = (Source::default(), |id| before.get(id).source);
        let session = Some(self.next_id);
        match step {
            Step::SignIn(factor) => {
                let source = Source { session, used_factor: factor.is_some(), ..none };
                self.grant(&[Access, Refresh], source);
            }
            Step::EnterPassword(browser) => {
                let source = Source { browser: Some(browser), ..none };
                self.grant(if self.has_factor() { &[Form, Ticket] } else { &[Form] }, source);
            }
            Step::Authorize(cookie, app) => {
                self.grant(&[Code], Source { app, session, ..source_of(cookie) });
            }
            Step::Allow(cookie) => {
                self.grant(&[Code], Source { app: App::ThirdParty, session, ..source_of(cookie) });
            }
            Step::Trade(code) => self.grant(&[Access, Refresh], source_of(code)),
            Step::Refresh(token) => self.grant(&[Access], source_of(token)),
            Step::SignOut(browser) => self.end_where(|held| held.source.browser == Some(browser)),
            Step::SignOutEverywhere(By::Owner(id)) if before.get(id).kind == Cookie => {
                self.end_where(|held| held.source.browser == source_of(id).browser);
            }
            Step::AskReset => {
                self.resets_asked.push(self.now);
                self.grant(&[ResetLink], none);
            }
            Step::AskAddress(_) => self.grant(&[AddressLink], none),
            Step::OfferSeed(_) => self.grant(&[PendingSeed], none),
            Step::ReadTotpCode(_) => self.grant(&[TotpCode], none),
            Step::AddPasskey(_) if before.has_factor() => {}
            Step::AddPasskey(_) | Step::ConfirmSeed { .. } | Step::ReplaceRecoveryCodes(_) => {
                self.grant(&[RecoveryCode; RECOVERY_CODES_HELD], none);
            }
            _ => {}
        }
        if let browser @ Some(_) = step.browser_signing_in(before) {
            // The new cookie takes the place of the earlier one. Its apps and forms carry over.
            for held in self.held.iter_mut().filter(|held| held.source.browser == browser) {
                held.is_alive &= !matches!(held.kind, Cookie | Code);
            }
            self.grant(&[Cookie], Source { browser, used_factor: self.has_factor(), ..none });
        }
    }

    fn sign_out_everywhere(&mut self) {
        self.end(&[Cookie, Code, Access, Refresh, Ticket, Consent, AddressLink, PendingSeed]);
    }

    fn change_password(&mut self) {
        self.sign_out_everywhere();
        self.end(LINKS);
        self.end(&[Password]);
        self.grant(&[Password], Source::default());
    }

    fn clear_factors(&mut self) {
        self.sign_out_everywhere();
        self.end(&[TotpSeed, TotpCode, Passkey, RecoveryCode]);
    }

    fn close(&mut self, status: Status) {
        self.sign_out_everywhere();
        self.end(LINKS);
        self.status = status;
    }

    fn add_factor(&mut self, kind: Kind) {
        self.end(&[AddressLink, PendingSeed]);
        self.grant(&[kind], Source::default());
    }

    fn remove_factor(&mut self, is_it: impl Fn(&Credential) -> bool) {
        self.end_where(is_it);
        if !self.has_factor() {
            self.end(&[RecoveryCode, PendingSeed]);
        }
    }

    fn spend(&mut self, id: Id) {
        match self.get(id).kind {
            Passkey => self.trust(id),
            TotpCode => self.end_where(|held| held.kind == TotpCode && held.id <= id),
            _ => self.end_where(|held| held.id == id),
        }
    }

    fn trust(&mut self, id: Id) {
        self.held.iter_mut().for_each(|held| held.signs_in_alone |= held.id == id);
    }

    fn pass(&mut self, seconds: i64) {
        self.now += seconds;
        let now = self.now;
        self.end_where(|held| now >= held.until);
    }

    fn end(&mut self, kinds: &[Kind]) {
        self.end_where(|held| kinds.contains(&held.kind));
    }

    /// A cookie takes along its browser's unspent codes and unfinished sign-ins.
    fn end_where(&mut self, is_it: impl Fn(&Credential) -> bool) {
        let browsers: Vec<_> =
            self.alive(Cookie).filter(|held| is_it(held)).map(|held| held.source.browser).collect();
        for held in &mut self.held {
            let goes_along = matches!(held.kind, Code | Form | Ticket)
                && browsers.contains(&held.source.browser);
            held.is_alive &= !is_it(held) && !goes_along;
        }
    }

    fn grant(&mut self, kinds: &[Kind], source: Source) {
        for &kind in kinds {
            let (id, since) = (self.next_id, self.now);
            let until = match kind {
                Code => since + 60,
                TotpCode => (since / TOTP_PERIOD + 2) * TOTP_PERIOD,
                Ticket | PendingSeed => since + QUARTER_HOUR,
                ResetLink | AddressLink => since + 3600,
                Access => since + DAY,
                Cookie | Form => since + 30 * DAY,
                // Apps keep refreshing.
                Refresh | Password | Passkey | TotpSeed | RecoveryCode | Consent => i64::MAX,
            };
            let (is_alive, signs_in_alone, steps_dead) = (true, true, 0);
            let held =
                Credential { id, kind, source, since, until, is_alive, signs_in_alone, steps_dead };
            self.held.push(held);
            self.next_id += 1;
        }
    }
}
