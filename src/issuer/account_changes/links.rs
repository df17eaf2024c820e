//! Sign-up, reset and a new address, each by a link in a mail.
//!
//! The address is proved first and the password chosen after, so nobody can plant a password on
//! another person's address. Asking takes the same steps whether or not the address is known.

use std::mem::take;

use edge_core::identity::{AccountKind, identity_key};
use edge_core::platform::Fault;
use edge_core::platform::sql::{Batch, Constraint, fetch};
use edge_core::text::secret::Secret;
use serde_json::json;

use super::change::Change;
use super::password;
use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::identity::factor;
use crate::identity::password::PasswordHash;
use crate::identity::revision::{AccountFields, Credential, Revision};
use crate::mail::allowance::Allowance;
use crate::mail::email::Email;
use crate::mail::{notify, send_asked};
use crate::platform::Platform;
use crate::proof::evidence::{Evidence, Owner};
use crate::proof::{ProofError, throttle, undo};
use crate::token::mail_link::{self, MailLink, NewLink, Purpose};

pub enum LinkRequest {
    SignUp,
    Reset,
    NewAddress(Box<Owner>),
}

/// Refuses when the sender or the site is over a limit. A recipient who is gets no mail, and nobody is told.
pub async fn ask(
    cx: &Context<impl Platform>,
    link_request: LinkRequest,
    address: &str,
    return_to: Option<&str>,
) -> Result<(), ProofError> {
    throttle::limit_network(cx, "mail").await?;
    undo::catch_up(cx).await;
    let (purpose, mut asker) = match link_request {
        LinkRequest::SignUp => (Purpose::SignUp, None),
        LinkRequest::Reset => (Purpose::Reset, None),
        LinkRequest::NewAddress(owner) => (Purpose::NewAddress, Some(owner.into_evidence())),
    };
    let mut batch = asker.as_mut().map(|evidence| take(&mut evidence.batch)).unwrap_or_default();
    let key = identity_key(address);
    let known = fetch(&cx.platform, |batch| account::at_address(batch, "?1", &key)).await?;
    let mails = plan(cx, purpose, address, asker.as_ref().map(Evidence::account), &known)?;

    let (allowance, decoy) = (Allowance::new(cx, purpose, &key)?, NewLink::decoy(&cx.platform)?);
    let mut links: Vec<_> = mails.iter().filter_map(|mail| mail.link.as_ref()).collect();
    links.extend(links.is_empty().then_some(&decoy));
    let place = allowance.take(&mut batch);
    batch.run(mail_link::store(&links, return_to, cx.platform.now(), allowance.is_taken()));
    let results =
        undo::commit(cx, &batch).await.map_err(|fault| match allowance.wait_after(cx, &fault) {
            Some(retry_after) => ProofError::Throttled { retry_after },
            None => {
                // A write that fails may have been applied.
                allowance.give_back().into_iter().for_each(|statement| undo::add(cx, statement));
                fault.into()
            }
        })?;
    if results.count(&place)? > 0 {
        for Planned { to, about, email, .. } in &mails {
            send_asked(cx, to, *about, email, &allowance);
        }
    }
    Ok(())
}

struct Planned<'a> {
    to: &'a str,
    about: Option<&'a Account>,
    email: Email,
    link: Option<NewLink>,
}

/// The mails that a request is owed. `known` are the accounts that have its address.
fn plan<'a>(
    cx: &Context<impl Platform>,
    purpose: Purpose,
    address: &'a str,
    asker: Option<&'a Account>,
    known: &'a [Account],
) -> Result<Vec<Planned<'a>>, Fault> {
    let link = |to: &'a str, about: Option<&'a Account>| {
        let link = NewLink::new(purpose, to, about, &cx.platform)?;
        Ok(Planned { to, about, email: Email::Link(purpose, link.token.clone()), link: Some(link) })
    };
    let (holder, email) = match purpose {
        Purpose::Reset => {
            let active = known.iter().filter(|account| account.is_active());
            return active
                .filter_map(|account| Some(link(account.address()?, Some(account))))
                .collect();
        }
        Purpose::SignUp => (user_among(known), Email::AccountExists),
        Purpose::NewAddress => {
            (asker.and_then(|asker| rival_among(known, asker, address)), Email::AddressInUse)
        }
    };
    let notice =
        holder.map(|holder| Planned { to: address, about: Some(holder), email, link: None });
    Ok(vec![notice.map_or_else(|| link(address, asker), Ok)?])
}

fn user_among(accounts: &[Account]) -> Option<&Account> {
    accounts.iter().find(|account| account.kind == AccountKind::User)
}

/// An app may link accounts by their verified address, so two of one kind must not get to share one.
fn rival_among<'a>(accounts: &'a [Account], asker: &Account, address: &str) -> Option<&'a Account> {
    let key = identity_key(address);
    accounts
        .iter()
        .find(|other| other.kind == asker.kind && other.id != asker.id && other.gets_mail_at(&key))
}

/// A link that would work now.
pub struct Opened {
    pub link: MailLink,
    /// `None` for a sign-up.
    pub owner: Option<Account>,
}

pub async fn open(cx: &Context<impl Platform>, token: &Secret) -> Result<Option<Opened>, Fault> {
    let mut batch = Batch::default();
    let found = mail_link::find(&mut batch, token, cx.platform.now());
    let results = batch.commit(&cx.platform).await?;
    let Some(link) = results.first(&found.link)? else { return Ok(None) };
    let owner = results
        .first(&found.owner)?
        .filter(|owner| owner.is_active() && link.is_current_for(owner));
    let known = results.all(&found.at_address)?;
    let works = match link.purpose {
        Purpose::SignUp => cx.config().features.sign_up && user_among(&known).is_none(),
        Purpose::Reset => owner.as_ref().and_then(Account::address) == Some(&link.address),
        Purpose::NewAddress => {
            owner.as_ref().is_some_and(|owner| rival_among(&known, owner, &link.address).is_none())
        }
    };
    Ok(works.then_some(Opened { link, owner }))
}

impl Opened {
    pub fn needs_password(&self) -> bool {
        self.link.purpose != Purpose::NewAddress
    }

    /// `false` if another use came first.
    pub async fn confirm(
        &self,
        cx: &Context<impl Platform>,
        password: Option<&Secret>,
    ) -> Result<bool, Fault> {
        let outcome = match (&self.owner, password.filter(|_| self.needs_password())) {
            (None, Some(password)) => self.create(cx, password).await,
            (Some(owner), Some(password)) => self.reset(cx, owner, password).await,
            (Some(owner), None) if !self.needs_password() => self.move_mail(cx, owner).await,
            _ => return Ok(false),
        };
        match outcome {
            Err(fault) if fault.broke(Constraint::RowUnchanged) || fault.is_duplicate() => {
                Ok(false)
            }
            outcome => outcome.map(|()| true),
        }
    }

    async fn create(&self, cx: &Context<impl Platform>, password: &Secret) -> Result<(), Fault> {
        let (kind, id, now) =
            (AccountKind::User, cx.platform.new_id()?.to_string(), cx.platform.now());
        let credential = Some(Credential::Chosen(PasswordHash::new(password, &cx.platform)?));
        let wanted = AccountFields {
            identity: Some(self.link.address.clone()),
            credential,
            ..AccountFields::default()
        };
        let mut change = Change::new(cx, kind.subject(&id));
        self.link.spend(&mut change.batch);
        account::insert(
            &mut change.batch,
            kind,
            wanted.into_new(kind, id.clone(), now).as_slice(),
            now,
        );
        change.batch.run(account::prove_address(kind, &id, &self.link.address));
        change
            .commit("signed_up", Some(&kind.subject(&id)), json!({ "identity": self.link.address }))
            .await
            .map(drop)
    }

    fn change_of<'a, P: Platform>(&self, cx: &'a Context<P>, owner: &Account) -> Change<'a, P> {
        let mut change = Change::new(cx, owner.subject());
        self.link.spend(&mut change.batch);
        account::require_same_password(&mut change.batch, owner);
        change.batch.run(account::prove_address(owner.kind, &owner.id, &self.link.address));
        change
    }

    /// The second factors and the count of wrong codes stay. An intruder may have added a passkey, so
    /// none counts without the new password.
    async fn reset(
        &self,
        cx: &Context<impl Platform>,
        owner: &Account,
        password: &Secret,
    ) -> Result<(), Fault> {
        let mut change = self.change_of(cx, owner);
        change.batch.run(throttle::clear(&owner.subject()));
        change.batch.run(factor::distrust_passkeys(owner.kind, &[&owner.id]));
        password::set(cx, change, owner, password, "password_reset").await
    }

    async fn move_mail(&self, cx: &Context<impl Platform>, owner: &Account) -> Result<(), Fault> {
        let mut change = self.change_of(cx, owner);
        account::require_free_address(&mut change.batch, owner, &self.link.address);
        let wanted =
            AccountFields { email: Some(self.link.address.clone()), ..AccountFields::default() };
        change.revise(owner.kind, &[Revision::new(owner, wanted)]);
        change
            .commit(
                "address_changed",
                Some(&owner.subject()),
                json!({ "email": self.link.address }),
            )
            .await?;
        if owner.address() != Some(&self.link.address) {
            notify(cx, owner, &Email::AddressChanged);
        }
        Ok(())
    }
}
