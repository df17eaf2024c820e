//! What can happen to an account, and when. Only steps that should succeed are taken: the probes
//! try what should be refused.

use super::model::{App, Credential, Id, Kind, Model, QUARTER_HOUR, Standing, Status};

pub const BROWSERS: usize = 2;
const RESETS_AT_A_TIME: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum By {
    /// With this cookie or access token.
    Owner(Id),
    Manager,
}

/// A plain `usize` is a browser. An `Id` is the credential that the step is taken with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// The password grant, with a code if the account has a factor.
    SignIn(Option<Id>),
    EnterPassword(usize),
    GiveFactor {
        ticket: Id,
        factor: Id,
    },
    UsePasskey {
        browser: usize,
        passkey: Id,
    },
    Authorize(Id, App),
    Allow(Id),
    Trade(Id),
    Refresh(Id),
    AskReset,
    AskAddress(Id),
    OfferSeed(Id),
    ConfirmSeed {
        token: Id,
        seed: Id,
    },
    ReadTotpCode(Id),
    AddPasskey(Id),
    ReplaceRecoveryCodes(Id),
    Logout(Id),
    Revoke(Id),
    ReplayCode(Id),
    SignOut(usize),
    SignOutEverywhere(By),
    ChangePassword(Id),
    Reset(Id),
    ConfirmAddress(Id),
    Withdraw(Id),
    Deny(Id),
    RemoveTotp(Id),
    RemovePasskey {
        cookie: Id,
        passkey: Id,
    },
    SetPassword,
    ChangeRoles,
    ClearFactors,
    Deactivate,
    Activate,
    Delete,
    Recreate,
    Wait(i64),
    /// Longer than a cookie lasts, while apps keep refreshing.
    WaitFortyDays,
}

/// A step that is seldom possible weighs more, and one that leaves little to end weighs less.
#[rustfmt::skip]
pub const WEIGHTS: [(&str, u32); 36] = [
    ("SignIn", 8), ("EnterPassword", 6), ("GiveFactor", 12), ("UsePasskey", 4), ("Authorize", 4),
    ("Allow", 6), ("Trade", 16), ("Refresh", 2), ("AskReset", 3), ("AskAddress", 3),
    ("OfferSeed", 3), ("ConfirmSeed", 16), ("ReadTotpCode", 5), ("AddPasskey", 3),
    ("ReplaceRecoveryCodes", 3), ("Logout", 2), ("Revoke", 2), ("ReplayCode", 8), ("SignOut", 4),
    ("SignOutEverywhere", 2), ("ChangePassword", 2), ("Reset", 4), ("ConfirmAddress", 10),
    ("Withdraw", 4), ("Deny", 4), ("RemoveTotp", 8), ("RemovePasskey", 4), ("SetPassword", 1),
    ("ChangeRoles", 1), ("ClearFactors", 1), ("Deactivate", 1), ("Activate", 24), ("Delete", 1),
    ("Recreate", 24), ("Wait", 1), ("WaitFortyDays", 1),
];

impl Step {
    /// Its row of [`WEIGHTS`].
    pub fn row(self) -> (&'static str, u32) {
        let text = format!("{self:?}");
        let name = text.split(['(', ' ']).next().unwrap();
        WEIGHTS.into_iter().find(|row| row.0 == name).unwrap()
    }

    pub fn is_sign_in(self) -> bool {
        use Step::*;
        matches!(
            self,
            SignIn(_) | EnterPassword(_) | GiveFactor { .. } | UsePasskey { .. } | Trade(_)
        )
    }

    /// The browser that it gives a new cookie.
    pub fn browser_signing_in(self, model: &Model) -> Option<usize> {
        match self {
            Self::EnterPassword(browser) if !model.has_factor() => Some(browser),
            Self::UsePasskey { browser, .. } => Some(browser),
            Self::GiveFactor { ticket: id, .. } | Self::AddPasskey(id) => {
                model.get(id).source.browser
            }
            _ => None,
        }
    }
}

pub fn possible(model: &Model) -> Vec<Step> {
    use Step::*;
    let mut steps = vec![Wait(40), Wait(20 * 60), Wait(70 * 60), WaitFortyDays];
    let by_manager = [SignOutEverywhere(By::Manager), SetPassword, ChangeRoles, ClearFactors];
    match model.status {
        Status::Deleted => steps.push(Recreate),
        Status::Inactive => steps.extend(by_manager.into_iter().chain([Activate, Delete])),
        Status::Active => {
            steps.extend(by_manager.into_iter().chain([Deactivate, Delete]));
            steps.extend((0..BROWSERS).map(EnterPassword));
            steps.extend((!model.has_factor()).then_some(SignIn(None)));
            let recent = model.resets_asked.iter().filter(|at| model.now < *at + QUARTER_HOUR);
            steps.extend((recent.count() < RESETS_AT_A_TIME).then_some(AskReset));
            model.held.iter().for_each(|held| add_uses(&mut steps, model, held));
        }
    }
    steps
}

fn add_uses(steps: &mut Vec<Step>, model: &Model, held: &Credential) {
    use Step::*;
    let (id, source) = (held.id, held.source);
    let ids = |kind| model.alive(kind).map(|held| held.id);
    if model.standing(held) != Standing::Works {
        let was_traded =
            model.alive(Kind::Refresh).any(|token| token.source.session == source.session);
        if held.kind == Kind::Code && was_traded && model.now < held.until {
            steps.push(ReplayCode(id));
        }
        return;
    }
    match held.kind {
        Kind::Passkey => {
            steps.extend((0..BROWSERS).map(|browser| UsePasskey { browser, passkey: id }));
        }
        Kind::TotpSeed => steps.push(ReadTotpCode(id)),
        Kind::TotpCode | Kind::RecoveryCode => steps.push(SignIn(Some(id))),
        Kind::Ticket => {
            let factors = [Kind::Passkey, Kind::TotpCode, Kind::RecoveryCode];
            steps.extend(
                factors.into_iter().flat_map(ids).map(|factor| GiveFactor { ticket: id, factor }),
            );
        }
        Kind::Cookie => {
            steps.extend(source.browser.map(SignOut));
            if !model.is_enough(held) {
                return;
            }
            steps.extend([Authorize(id, App::Own), SignOutEverywhere(By::Owner(id))]);
            if model.has(Kind::Consent) {
                steps.extend([Authorize(id, App::ThirdParty), Withdraw(id), Deny(id)]);
            } else {
                steps.push(Allow(id));
            }
            if model.now < held.since + QUARTER_HOUR {
                steps.extend([ChangePassword(id), AddPasskey(id)]);
                steps.extend(
                    ids(Kind::Passkey).map(|passkey| RemovePasskey { cookie: id, passkey }),
                );
            }
        }
        Kind::Code => steps.push(Trade(id)),
        Kind::Access if source.app == App::Own => {
            steps.extend([Logout(id), Revoke(id), SignOutEverywhere(By::Owner(id))]);
            if model.is_enough(held) {
                steps.extend([ChangePassword(id), AskAddress(id), OfferSeed(id)]);
                steps.extend(ids(Kind::PendingSeed).map(|seed| ConfirmSeed { token: id, seed }));
                steps.extend(model.has_factor().then_some(ReplaceRecoveryCodes(id)));
                steps.extend(model.has(Kind::TotpSeed).then_some(RemoveTotp(id)));
            }
        }
        Kind::Access => steps.push(Revoke(id)),
        Kind::Refresh => {
            steps.extend([Refresh(id), Revoke(id)]);
            steps.extend(source.browser.map(SignOut));
        }
        Kind::ResetLink => steps.push(Reset(id)),
        Kind::AddressLink => steps.push(ConfirmAddress(id)),
        Kind::Password | Kind::PendingSeed | Kind::Form | Kind::Consent => {}
    }
}
