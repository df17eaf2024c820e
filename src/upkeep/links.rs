//! Sign-up, reset and a new address, each by a link in a mail.
//!
//! The address is proved first and the password chosen after, so nobody can plant a password on
//! another person's address. Asking takes the same steps whether or not the address is known.

use serde::de::IgnoredAny;
use serde_json::json;

use super::change::Change;
use super::password;
use crate::context::Context;
use crate::identity::account::{self, Account, AccountKind};
use crate::identity::identity_key;
use crate::identity::password::PasswordHash;
use crate::identity::revision::{Credential, Revision, Wanted};
use crate::mail::letter::Letter;
use crate::mail::{notify, send};
use crate::platform::sql::{Batch, Rule, sql};
use crate::platform::{Fault, Platform};
use crate::proof::evidence::Owner;
use crate::proof::{ProofError, throttle};
use crate::text::encoding::base64url;
use crate::text::secret::Secret;
use crate::token::mail_link::{self, MailLink, Purpose};

/// Shorter than a link's life: while a stranger uses up an address's mails, its owner has a live link.
const WINDOW: i64 = 15 * 60;
const FROM_ONE_NETWORK: i64 = 20;
const TO_ONE_RECIPIENT: i64 = 6;
const TO_ONE_RECIPIENT_FROM_ONE_NETWORK: i64 = 3;

pub enum Wish {
    SignUp,
    Reset,
    NewAddress(Box<Owner>),
}

/// Refuses only a sender who is over the limit. A recipient who is gets no mail, and nobody is told.
pub async fn ask(
    cx: &Context<impl Platform>,
    wish: Wish,
    address: &str,
    return_to: Option<&str>,
) -> Result<(), ProofError> {
    throttle::limit_network(cx, "mail").await?;
    let (purpose, mut owner) = match wish {
        Wish::SignUp => (Purpose::SignUp, None),
        Wish::Reset => (Purpose::Reset, None),
        Wish::NewAddress(owner) => (Purpose::NewAddress, Some(owner.into_evidence())),
    };
    let mut batch =
        owner.as_mut().map(|evidence| Change::by_owner(cx, evidence).batch).unwrap_or_default();
    let (key, network, now) = (identity_key(address), cx.head.network(), cx.platform.now());
    let count = "SELECT count(*) FROM mail_requests WHERE expires_at > ?2 AND";
    let may_ask = format!("({count} network = ?1) < {FROM_ONE_NETWORK}");
    let take = format!(
        "INSERT INTO mail_requests (recipient, network, expires_at) SELECT ?3, ?1, ?2 + {WINDOW}
         WHERE {may_ask} AND ({count} recipient = ?3) < {TO_ONE_RECIPIENT}
           AND ({count} recipient = ?3 AND network = ?1) < {TO_ONE_RECIPIENT_FROM_ONE_NETWORK} RETURNING 1"
    );
    let sender = batch.query::<IgnoredAny>(sql!(format!("SELECT 1 WHERE {may_ask}"), network, now));
    let place = batch.query::<IgnoredAny>(sql!(take, network, now, recipient(cx, purpose, &key)));
    let known = account::at_address(&mut batch, "?1", &key);
    let results = batch.commit(&cx.platform).await?;
    if results.count(&sender)? == 0 {
        return Err(ProofError::Throttled { retry_after: WINDOW });
    }
    if results.count(&place)? == 0 {
        return Ok(());
    }

    let known = results.all(&known)?;
    let send_link = |to: &str, owner: Option<&Account>| {
        let (token, store) = mail_link::issue(purpose, to, owner, return_to, now, &cx.platform)?;
        send(cx, to, &Letter::Link(purpose, token), Some(store));
        Ok::<_, Fault>(())
    };
    match purpose {
        Purpose::SignUp if has_user(&known) => send(cx, address, &Letter::AccountExists, None),
        Purpose::SignUp | Purpose::NewAddress => {
            send_link(address, owner.as_ref().map(|evidence| evidence.account()))?
        }
        Purpose::Reset => {
            for account in known.iter().filter(|account| account.is_active()) {
                account.address().map(|to| send_link(to, Some(account))).transpose()?;
            }
        }
    }
    Ok(())
}

fn has_user(accounts: &[Account]) -> bool {
    accounts.iter().any(|account| account.kind == AccountKind::User)
}

/// Every `name+tag@` reaches one mailbox, so they count together, and apart from `name@`. A reset
/// goes only to an account's own address, and so counts exactly.
fn recipient(cx: &Context<impl Platform>, purpose: Purpose, key: &str) -> String {
    let tagged = key
        .split_once('@')
        .and_then(|(mailbox, domain)| Some([mailbox.split_once('+')?.0, "+@", domain].concat()));
    let mailbox = tagged.as_deref().filter(|_| purpose != Purpose::Reset).unwrap_or(key);
    base64url(
        &cx.config()
            .token_secret
            .derive("recipient", [purpose.as_str(), " ", mailbox].concat().as_bytes()),
    )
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
    let works = match link.purpose {
        Purpose::SignUp => {
            cx.config().features.sign_up && !has_user(&results.all(&found.at_address)?)
        }
        Purpose::Reset => owner.as_ref().and_then(Account::address) == Some(&link.address),
        Purpose::NewAddress => owner.is_some(),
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
            Err(fault) if fault.broke(Rule::RowUnchanged) || fault.is_duplicate() => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    async fn create(&self, cx: &Context<impl Platform>, password: &Secret) -> Result<(), Fault> {
        let (kind, id, now) =
            (AccountKind::User, cx.platform.new_id()?.to_string(), cx.platform.now());
        let credential = Some(Credential::Chosen(PasswordHash::new(password, &cx.platform)?));
        let wanted =
            Wanted { identity: Some(self.link.address.clone()), credential, ..Wanted::default() };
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

    /// The second factor and the count of wrong codes stay as they are.
    async fn reset(
        &self,
        cx: &Context<impl Platform>,
        owner: &Account,
        password: &Secret,
    ) -> Result<(), Fault> {
        let mut change = self.change_of(cx, owner);
        change.batch.run(throttle::clear(&owner.subject()));
        password::set(cx, change, owner, password, "password_reset").await
    }

    async fn move_mail(&self, cx: &Context<impl Platform>, owner: &Account) -> Result<(), Fault> {
        let mut change = self.change_of(cx, owner);
        let wanted = Wanted { email: Some(self.link.address.clone()), ..Wanted::default() };
        change.revise(owner.kind, &[Revision::new(owner, wanted)]);
        change
            .commit(
                "address_changed",
                Some(&owner.subject()),
                json!({ "email": self.link.address }),
            )
            .await?;
        if owner.address() != Some(&self.link.address) {
            notify(cx, owner, &Letter::AddressChanged);
        }
        Ok(())
    }
}
