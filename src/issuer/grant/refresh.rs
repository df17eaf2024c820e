//! The refresh grant, with rotation. Three round trips: read, store the successor in KV, then let
//! one conditional write in D1 spend the presented token. Nothing that can fail comes after that
//! write, so a request that stops earlier leaves the presented token as it was.

use edge_core::identity::effective_roles;
use edge_core::platform::Fault;
use edge_core::platform::sql::Batch;
use edge_core::text::secret::Secret;
use edge_gate::config::Config;
use futures_util::future::join;

use super::client_auth::ClientCredentials;
use super::scopes::{RequestedAccess, ScopeLimits};
use super::{Access, GrantError, RefreshRefusal, Tokens, logout, read_log_position};
use crate::context::Context;
use crate::identity::account::{self, Account};
use crate::identity::client;
use crate::platform::Platform;
use crate::token::refresh::{RefreshToken, Rotation};
use crate::token::session::{self, Session};

pub async fn refresh(
    cx: &Context<impl Platform>,
    credentials: &ClientCredentials,
    refresh_token: &Secret,
    asked: &RequestedAccess,
) -> Result<Tokens, GrantError> {
    let (platform, config) = (&cx.platform, cx.config());
    let arrived_ms = platform.now_ms();
    let Some(token) = RefreshToken::open(&config.token_secret, refresh_token) else {
        credentials.authenticate(cx).await?;
        return Err(RefreshRefusal::NotOurs.into());
    };
    let presented = Presented { token, arrived_ms };
    let session_id = presented.token.session_id();

    let mut batch = Batch::default();
    let client = client::by_id(&mut batch, &credentials.id);
    let session = session::by_id(&mut batch, &session_id);
    let account = account::of_session(&mut batch, &session_id);
    let log = read_log_position(cx, &mut batch, &client);
    let (results, record) = join(batch.commit(platform), presented.token.record(platform)).await;
    let results = results?;

    let client = credentials.check(cx, results.first(&client)?).await?;
    let (record, session) = (record?, results.first(&session)?);
    let owner =
        session.as_ref().map(|row| &row.client_id).or(record.as_ref().map(|kv| &kv.client_id));
    if owner.is_some_and(|owner| *owner != client.id) {
        return Err(RefreshRefusal::OtherClient.into());
    }
    let session = session.ok_or(presented.refusal())?;
    cx.concerns(&session.account_id);
    let retried = presented.judge(cx, &session).await?;
    let account =
        results.first(&account)?.filter(Account::is_active).ok_or(RefreshRefusal::Revoked)?;
    let needs_more = config.asks_more_than(&session.methods, &effective_roles(&account.roles));
    if needs_more || !presented.token.is_on_record(record.as_ref(), arrived_ms) {
        return Err(RefreshRefusal::Revoked.into());
    }

    let bounds = ScopeLimits::new(cx, &client, asked, session.resource.as_deref())?;
    let bounds = if session.browser_session_id.is_some() { bounds.with_openid() } else { bounds };
    let granted = bounds.within(&session.scopes).choose(asked.scope.as_deref())?;
    let log = results.one(&log)?;
    let access = Access {
        account: Some(&account),
        client: &client,
        granted,
        methods: session.methods.clone(),
        session_id,
        log,
    };
    let tokens = access.sign(cx).await?.with_id_token(cx, &account, &session, None).await?;
    let successor = match retried {
        Some(successor) => successor,
        None => presented.spend(cx, &client.id).await?,
    };
    cx.log_token("token_refreshed", &tokens.claims);
    Ok(Tokens { refresh_token: Some(successor.text().clone()), ..tokens })
}

struct Presented {
    token: RefreshToken,
    /// The grace is measured to here, so our own slowness never counts against the client.
    arrived_ms: i64,
}

/// Where a genuine token stands in its login session's chain.
enum ChainPosition {
    Current,
    /// Spent within the grace, for this successor, which is still unspent.
    Retried(RefreshToken),
    Reused,
    Dead,
}

impl Presented {
    fn refusal(&self) -> RefreshRefusal {
        if self.token.has_expired(self.arrived_ms) {
            RefreshRefusal::Expired
        } else {
            RefreshRefusal::Revoked
        }
    }

    fn standing(&self, session: &Session, config: &Config) -> ChainPosition {
        if session.is_held_by(&self.token, self.arrived_ms) {
            return ChainPosition::Current;
        }
        let since_rotation_ms = self.arrived_ms - session.rotation.refreshed_at_ms;
        if config.lifetimes.refresh_grace > 0
            && since_rotation_ms < config.lifetimes.refresh_grace * 1000
        {
            let successor = self.token.successor(&config.token_secret, &session.rotation);
            if session.is_held_by(&successor, self.arrived_ms) {
                return ChainPosition::Retried(successor);
            }
            // The chain moved on while this request was on its way: a straggler, not a thief.
            if since_rotation_ms < 0 {
                return ChainPosition::Dead;
            }
        }
        let is_spent = self.token.generation < session.rotation.generation;
        if is_spent && !self.token.has_expired(self.arrived_ms) {
            ChainPosition::Reused
        } else {
            ChainPosition::Dead
        }
    }

    /// `None` if the token is unspent, or the successor that a retry is owed. Reuse means that two
    /// parties hold the chain, and ends the session for both (RFC 9700 §4.14.2).
    async fn judge(
        &self,
        cx: &Context<impl Platform>,
        session: &Session,
    ) -> Result<Option<RefreshToken>, GrantError> {
        match self.standing(session, cx.config()) {
            ChainPosition::Current => Ok(None),
            ChainPosition::Retried(successor) => Ok(Some(successor)),
            ChainPosition::Dead => Err(self.refusal().into()),
            ChainPosition::Reused => {
                logout::end_session(cx, &session.id, cx.event("token_reuse").on(&session.owner()))
                    .await?;
                Err(RefreshRefusal::Revoked.into())
            }
        }
    }

    async fn spend(
        &self,
        cx: &Context<impl Platform>,
        client_id: &str,
    ) -> Result<RefreshToken, GrantError> {
        let (platform, config) = (&cx.platform, cx.config());
        let generation = self.token.generation + 1;
        let rotation =
            Rotation::new(generation, platform.now_ms(), config.lifetimes.refresh_token, platform)?;
        let proposed = self.token.successor(&config.token_secret, &rotation);
        proposed.store(platform, client_id, config.lifetimes.refresh_grace).await?;

        let mut batch = Batch::default();
        batch.run(session::rotate(&self.token, &proposed, &rotation));
        let row = session::by_id(&mut batch, &self.token.session_id());
        let results = match batch.commit(platform).await {
            // The write may have been applied. Running it again is harmless and tells us.
            Err(fault) if !fault.is_overload() => batch.commit(platform).await,
            outcome => outcome,
        };
        let session = results?.first(&row)?.ok_or(RefreshRefusal::Revoked)?;
        if session.rotation == rotation {
            return Ok(proposed);
        }
        let lost = self.judge(cx, &session).await?;
        lost.ok_or_else(|| Fault::Database("a rotation changed no row".into()).into())
    }
}
