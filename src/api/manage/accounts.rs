//! Managing users and admins.

use serde_json::json;

use crate::api::actor::Actor;
use crate::api::error::ApiError;
use crate::api::input;
use crate::api::paging;
use crate::api::router::Crud;
use crate::http::message::{Body, Response};
use crate::identity::account::{self, Account, AccountKind, Changes, NewAccount, Status};
use crate::identity::catalog::Catalog;
use crate::identity::password::{self, PasswordHash};
use crate::identity::{identity_key, new_identity, same_names};
use crate::platform::Platform;
use crate::platform::sql::fetch;
use crate::proof::throttle;

const FIELDS: [&str; 4] = ["identity", "password", "roles", "status"];

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    action: Crud,
    id: &str,
    body: Body,
) -> Result<Response, ApiError> {
    match action {
        Crud::List => {
            let (mut page, _) = paging::read(&actor.cx.head, &["search"])?;
            page.prefix = identity_key(&page.prefix);
            let rows = fetch(&actor.cx.platform, |batch| account::list(batch, kind, &page)).await?;
            Ok(paging::answer(&page, rows, |account| account.identity_key.clone()))
        }
        Crud::Create => create(actor, kind, body).await,
        Crud::Read => Ok(Response::json(200, &find(actor, kind, id).await?)),
        Crud::Update => update(actor, &find(actor, kind, id).await?, body).await,
        Crud::Delete => delete(actor, &find(actor, kind, id).await?).await,
    }
}

pub async fn find(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    id: &str,
) -> Result<Account, ApiError> {
    let id = id.to_ascii_lowercase();
    let mut found = fetch(&actor.cx.platform, |batch| account::by_id(batch, kind, &id)).await?;
    found.pop().ok_or_else(|| ApiError::no_such(kind.as_str()))
}

async fn check_roles(
    platform: &impl Platform,
    kind: AccountKind,
    roles: &[String],
) -> Result<(), ApiError> {
    Catalog::load(platform).await?.check_roles(kind.into(), roles).map_err(ApiError::Invalid)
}

async fn create(
    actor: &Actor<'_, impl Platform>,
    kind: AccountKind,
    body: Body,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let fields = actor.body(body, &FIELDS)?;
    let identity = fields.required("identity", new_identity)?;
    let password = fields.required("password", password::check_new)?;
    let status = fields.parsed("status", Status::parse)?.unwrap_or(Status::Active);
    let roles = input::names(&fields, "roles")?.unwrap_or_else(|| kind.default_roles());
    check_roles(platform, kind, &roles).await?;

    let (id, now) = (platform.new_id()?.to_string(), platform.now());
    let detail = json!({ "identity": identity, "roles": roles, "status": status });
    let new = NewAccount {
        id: id.clone(),
        identity_key: identity_key(&identity),
        identity,
        password_hash: PasswordHash::new(&password, platform)?,
        status,
        roles,
        created_at: now,
        import_digest: None,
    };
    let mut change = actor.change();
    account::insert(&mut change.batch, kind, &[new], now);
    let created = account::by_id(&mut change.batch, kind, &id);
    let results = change
        .commit(&format!("{}_created", kind.as_str()), Some(&kind.subject(&id)), detail)
        .await?;
    Ok(Response::json(201, &results.one(&created)?)
        .with("location", format!("{}/{id}", actor.cx.head.path())))
}

async fn update(
    actor: &Actor<'_, impl Platform>,
    account: &Account,
    body: Body,
) -> Result<Response, ApiError> {
    let (platform, kind) = (&actor.cx.platform, account.kind);
    let fields = actor.body(body, &FIELDS)?;
    let password = fields.parsed("password", password::check_new)?;
    // A field sent back as it was is no change, and costs nobody their tokens.
    let mut changes = Changes {
        identity: fields
            .parsed("identity", new_identity)?
            .filter(|identity| *identity != account.identity),
        status: fields.parsed("status", Status::parse)?.filter(|status| *status != account.status),
        roles: input::names(&fields, "roles")?.filter(|roles| !same_names(roles, &account.roles)),
        password_hash: None,
    };
    if let Some(roles) = &changes.roles {
        check_roles(platform, kind, roles).await?;
    }
    changes.password_hash =
        password.map(|password| PasswordHash::new(&password, platform)).transpose()?;

    let mut change = actor.change();
    account::update(&mut change.batch, account, &changes, platform.now());
    if changes.password_hash.is_some() || changes.status.is_some() {
        change.end_sessions(account);
    } else if changes.roles.is_some() || changes.identity.is_some() {
        change.void_tokens(&account.subject());
    } else {
        return Ok(Response::json(200, account));
    }
    if kind == AccountKind::Admin {
        account::require_a_superuser(&mut change.batch);
    }
    let updated = account::by_id(&mut change.batch, kind, &account.id);
    let Changes { identity, password_hash, status, roles } = changes;
    let detail = json!({ "identity": identity, "password_changed": password_hash.is_some(), "status": status, "roles": roles });
    let results = change
        .commit(&format!("{}_updated", kind.as_str()), Some(&account.subject()), detail)
        .await?;
    Ok(Response::json(
        200,
        &results.first(&updated)?.ok_or_else(|| ApiError::no_such(kind.as_str()))?,
    ))
}

async fn delete(actor: &Actor<'_, impl Platform>, account: &Account) -> Result<Response, ApiError> {
    let mut change = actor.change();
    change.batch.run(account::delete(account));
    change.end_sessions(account);
    if account.kind == AccountKind::Admin {
        account::require_a_superuser(&mut change.batch);
    }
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
    let subject = find(actor, kind, id).await?.subject();
    let mut change = actor.change();
    change.batch.run(throttle::clear(&subject));
    change.commit("throttle_cleared", Some(&subject), json!({})).await?;
    Ok(Response::empty(204))
}
