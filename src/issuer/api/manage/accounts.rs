//! Managing users and admins.

use edge_core::http::message::Response;
use edge_core::identity::{AccountKind, SUPERUSER, holds, identity_key};
use edge_core::platform::sql::{Batch, fetch, fetch_one};
use edge_core::text::secret::Secret;
use serde_json::json;

use crate::account_changes::change::Change;
use crate::account_changes::factors;
use crate::api::actor::{Actor, forbidden};
use crate::api::endpoint::Crud;
use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::request::Request;
use crate::api::wire::accounts::{
    EMAIL, EXACT_IDENTITY, ID, IDENTITY, PASSWORD, PASSWORD_HASH, STATUS, dashed_uuid,
};
use crate::api::wire::common::{DRY_RUN, ROLES};
use crate::fields::Fields;
use crate::identity::account::{self, Account};
use crate::identity::catalog::Catalog;
use crate::identity::password::PasswordHash;
use crate::identity::revision::{self, AccountFields, Credential, Revision};
use crate::platform::Platform;
use crate::proof::throttle;

const ONLY_A_SUPERUSER: &str = "only a superuser may change or make a superuser";

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    action: Crud,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let (platform, id) = (&actor.cx.platform, &request.key);
    match action {
        Crud::List => list(platform, kind, &request.query()?).await,
        Crud::Create => {
            let fields = request.fields()?;
            let id =
                ID.read(&fields)?.map_or_else(|| platform.new_id().map(|id| id.to_string()), Ok)?;
            let wanted = Given::read_whole(actor, kind, &fields).await?.hashed(platform)?;
            create(actor, kind, id, wanted).await
        }
        Crud::Read => {
            let account = look_up(platform, kind, id).await?;
            Ok(Response::json(200, &account.ok_or_else(|| ApiError::no_such(kind.as_str()))?))
        }
        Crud::Update => {
            let account = find_to_change(actor, kind, id).await?;
            let wanted = Given::read(actor, kind, &request.fields()?).await?.hashed(platform)?;
            update(actor, &account, wanted).await
        }
        Crud::Delete => delete(actor, &find_to_change(actor, kind, id).await?).await,
    }
}

async fn list(
    platform: &impl Platform,
    kind: AccountKind,
    query: &Fields,
) -> Result<Response, ApiError> {
    let mut page = paging::read(query)?;
    page.prefix = identity_key(&page.prefix);
    // An empty `identity` matches nobody. Taken as left out, it would match everybody.
    let rows = if query.has("identity") {
        let key = identity_key(&EXACT_IDENTITY.read(query)?.unwrap_or_default());
        fetch(platform, |batch| account::matching(batch, kind, &[], &[&key])).await?
    } else {
        fetch(platform, |batch| account::list(batch, kind, &page)).await?
    };
    Ok(paging::answer(&page, rows, |account| account.identity_key.clone()))
}

/// For an origin that owns the account and sends it whole, as often as it likes.
pub async fn put(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let id = dashed_uuid(&request.key).map_err(|problem| ID.error(problem))?;
    let query = request.query()?;
    // A bare `?dry_run`, taken as left out, would write.
    let is_dry_run = query.has("dry_run") && DRY_RUN.require(&query)?;
    let account = look_up(platform, kind, &id).await?;
    account.iter().try_for_each(|account| check_may_change(actor, account))?;
    let mut given = Given::read_whole(actor, kind, &request.fields()?).await?;
    if is_dry_run {
        // It would test guesses at the password, with no throttle and no trace.
        if given.password.is_some() {
            return Err(PASSWORD
                .error("cannot be compared in a dry run; send `password_hash`")
                .into());
        }
        let changed =
            account.as_ref().map(|account| Revision::new(account, given.wanted).changed_fields());
        return Ok(Response::json(
            200,
            &json!({ "created": account.is_none(), "changed": changed.unwrap_or_default() }),
        ));
    }
    let Some(account) = account else {
        return create(actor, kind, id, given.hashed(platform)?).await;
    };
    if given
        .password
        .as_ref()
        .is_some_and(|password| account.password_hash.verify(password, platform) == Ok(true))
    {
        given.password = None;
    }
    update(actor, &account, given.hashed(platform)?).await
}

/// A checked body whose password is not hashed yet.
struct Given {
    wanted: AccountFields,
    password: Option<Secret>,
}

impl Given {
    async fn read(
        actor: &Actor<'_, impl Platform>,
        kind: AccountKind,
        fields: &Fields,
    ) -> Result<Self, ApiError> {
        let wanted = AccountFields {
            identity: IDENTITY.read(fields)?,
            credential: PASSWORD_HASH.read(fields)?.map(Credential::Received),
            status: STATUS.read(fields)?,
            roles: ROLES.read(fields)?,
            email: EMAIL.read(fields)?,
        };
        let password = PASSWORD.read(fields)?;
        if password.is_some() && wanted.credential.is_some() {
            return Err(PASSWORD_HASH.error("cannot go together with `password`").into());
        }
        if let Some(roles) = &wanted.roles {
            if kind == AccountKind::Admin && holds(roles, SUPERUSER) && !actor.is_superuser() {
                return Err(forbidden(ONLY_A_SUPERUSER));
            }
            let catalog = Catalog::load(&actor.cx.platform).await?;
            catalog.check_roles(kind.into(), roles).map_err(ApiError::Invalid)?;
        }
        Ok(Self { wanted, password })
    }

    async fn read_whole(
        actor: &Actor<'_, impl Platform>,
        kind: AccountKind,
        fields: &Fields,
    ) -> Result<Self, ApiError> {
        IDENTITY.require(fields)?;
        let given = Self::read(actor, kind, fields).await?;
        if given.password.is_none() && given.wanted.credential.is_none() {
            return Err(PASSWORD.error("is missing").into());
        }
        Ok(given)
    }

    fn hashed(mut self, platform: &impl Platform) -> Result<AccountFields, ApiError> {
        if let Some(password) = &self.password {
            self.wanted.credential =
                Some(Credential::Chosen(PasswordHash::new(password, platform)?));
        }
        Ok(self.wanted)
    }
}

async fn look_up(
    platform: &impl Platform,
    kind: AccountKind,
    id: &str,
) -> Result<Option<Account>, ApiError> {
    let id = id.to_ascii_lowercase();
    Ok(fetch_one(platform, |batch| account::by_id(batch, kind, &id)).await?)
}

pub async fn find_to_change(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    id: &str,
) -> Result<Account, ApiError> {
    let found = look_up(&actor.cx.platform, kind, id).await?;
    let account = found.ok_or_else(|| ApiError::no_such(kind.as_str()))?;
    check_may_change(actor, &account).map(|()| account)
}

fn check_may_change(actor: &Actor<'_, impl Platform>, account: &Account) -> Result<(), ApiError> {
    if account.is_superuser() && !actor.is_superuser() {
        Err(forbidden(ONLY_A_SUPERUSER))
    } else {
        Ok(())
    }
}

/// Also fails if the account has been deleted, or made a superuser, since `check_may_change`.
fn change_of<'a, P: Platform>(actor: &Actor<'a, P>, account: &Account) -> Change<'a, P> {
    let mut change = actor.change();
    account::require_present(&mut change.batch, account);
    if account.kind == AccountKind::Admin && !actor.is_superuser() {
        account::require_no_superuser(&mut change.batch, &account.id);
    }
    change
}

async fn create(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    id: String,
    wanted: AccountFields,
) -> Result<Response, ApiError> {
    let now = actor.cx.platform.now();
    let new = wanted.into_new(kind, id.clone(), now).ok_or_else(|| PASSWORD.error("is missing"))?;
    let detail = json!({ "identity": new.identity, "roles": new.roles, "status": new.status });
    let mut change = actor.change();
    account::insert(&mut change.batch, kind, &[new], now);
    let created = account::by_id(&mut change.batch, kind, &id);
    let action = format!("{}_created", kind.as_str());
    let results = change.commit(&action, Some(&kind.subject(&id)), detail).await?;
    let location = format!("/security/admin/{}/{id}", kind.table());
    Ok(Response::json(201, &results.one(&created)?).with("location", location))
}

async fn update(
    actor: &Actor<'_, impl Platform>,
    account: &Account,
    wanted: AccountFields,
) -> Result<Response, ApiError> {
    let (platform, kind) = (&actor.cx.platform, account.kind);
    let revision = Revision::new(account, wanted);
    if !revision.is_change() {
        if revision.received_digest.is_some() {
            let mut batch = Batch::default();
            revision::apply(&mut batch, kind, &[revision], platform.now());
            batch.commit(platform).await?;
        }
        return Ok(Response::json(200, account));
    }
    let Revision { identity, password_hash, status, roles, email, .. } = &revision;
    let mut detail = json!({ "identity": identity, "password_changed": password_hash.is_some(), "status": status, "roles": roles });
    if let (Some(fields), Some(email)) = (detail.as_object_mut(), email) {
        fields.insert("email".to_owned(), json!(email));
    }
    let mut change = change_of(actor, account);
    change.revise(kind, &[revision]);
    let updated = account::by_id(&mut change.batch, kind, &account.id);
    let action = format!("{}_updated", kind.as_str());
    let results = change.commit(&action, Some(&account.subject()), detail).await?;
    Ok(Response::json(
        200,
        &results.first(&updated)?.ok_or_else(|| ApiError::no_such(kind.as_str()))?,
    ))
}

async fn delete(actor: &Actor<'_, impl Platform>, account: &Account) -> Result<Response, ApiError> {
    let mut change = change_of(actor, account);
    change.delete(account.kind, &[&account.id]);
    let action = format!("{}_deleted", account.kind.as_str());
    change
        .commit(&action, Some(&account.subject()), json!({ "identity": account.identity }))
        .await?;
    Ok(Response::empty(204))
}

pub async fn clear_throttle(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    id: &str,
) -> Result<Response, ApiError> {
    let account = find_to_change(actor, kind, id).await?;
    let mut change = change_of(actor, &account);
    change.batch.run(throttle::clear(&account.subject()));
    change.batch.run(throttle::clear(&throttle::codes_of(&account.subject())));
    change.commit("throttle_cleared", Some(&account.subject()), json!({})).await?;
    Ok(Response::empty(204))
}

pub async fn clear_factors(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    id: &str,
) -> Result<Response, ApiError> {
    let account = find_to_change(actor, kind, id).await?;
    factors::clear(actor.cx, change_of(actor, &account), &account).await?;
    Ok(Response::empty(204))
}
