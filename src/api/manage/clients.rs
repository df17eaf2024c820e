//! Managing OAuth clients.

use serde::Serialize;
use serde_json::json;

use crate::api::actor::Actor;
use crate::api::error::ApiError;
use crate::api::input;
use crate::api::paging;
use crate::api::router::Crud;
use crate::http::fields::{Fields, InputError};
use crate::http::message::{Body, Response};
use crate::identity::account::AccountKind;
use crate::identity::catalog::Catalog;
use crate::identity::client::{self, Client, NewClient, Powers};
use crate::identity::client_secret::{SecretHash, check_chosen};
use crate::identity::{Subject, holds, new_name};
use crate::platform::Platform;
use crate::platform::sql::fetch;
use crate::text::secret::Secret;
use crate::token::session;

pub const POWER_FIELDS: [&str; 8] = [
    "signs_in",
    "client_credentials",
    "introspect",
    "manage_users",
    "revoked",
    "roles",
    "scopes",
    "default_scopes",
];
const DEFAULT_OVERLAP: i64 = 86_400;

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    action: Crud,
    id: &str,
    body: Body,
) -> Result<Response, ApiError> {
    match action {
        Crud::List => {
            let (page, _) = paging::read(&actor.cx.head, &["search"])?;
            let rows = fetch(&actor.cx.platform, |batch| client::list(batch, &page)).await?;
            Ok(paging::answer(&page, rows, |client| client.id.clone()))
        }
        Crud::Create => create(actor, body).await,
        Crud::Read => Ok(Response::json(200, &find(actor, id).await?)),
        Crud::Update => update(actor, &find(actor, id).await?, body).await,
        Crud::Delete => delete(actor, &find(actor, id).await?).await,
    }
}

async fn find(actor: &Actor<'_, impl Platform>, id: &str) -> Result<Client, ApiError> {
    fetch(&actor.cx.platform, |batch| client::by_id(batch, id))
        .await?
        .pop()
        .ok_or_else(|| ApiError::no_such("client"))
}

/// `base` with the given fields changed.
pub fn read_powers(fields: &Fields, base: Powers) -> Result<Powers, InputError> {
    let scopes = input::names(fields, "scopes")?.unwrap_or_else(|| base.scopes.clone());
    let default_scopes = match input::names(fields, "default_scopes")? {
        Some(names) if names.iter().all(|name| holds(&scopes, name)) => names,
        Some(_) => {
            return Err(InputError::field("default_scopes", "must be among the client's scopes"));
        }
        None => base.default_scopes.into_iter().filter(|name| holds(&scopes, name)).collect(),
    };
    Ok(Powers {
        signs_in: if fields.is_null("signs_in") {
            None
        } else {
            fields.parsed("signs_in", AccountKind::parse)?.or(base.signs_in)
        },
        client_credentials: fields.flag("client_credentials")?.unwrap_or(base.client_credentials),
        introspect: fields.flag("introspect")?.unwrap_or(base.introspect),
        manage_users: fields.flag("manage_users")?.unwrap_or(base.manage_users),
        revoked: fields.flag("revoked")?.unwrap_or(base.revoked),
        roles: input::names(fields, "roles")?.unwrap_or(base.roles),
        scopes,
        default_scopes,
    })
}

/// Unless told otherwise, a new client gets all of its scopes by default.
pub fn read_new_powers(
    fields: &Fields,
    signs_in: Option<AccountKind>,
) -> Result<Powers, InputError> {
    let base = Powers::default();
    let default_scopes = input::names(fields, "scopes")?.unwrap_or(base.default_scopes);
    read_powers(fields, Powers { signs_in, default_scopes, ..base })
}

/// A generated secret appears in this one answer and nowhere else.
fn with_secret(status: u16, client: &Client, generated: Option<&Secret>) -> Response {
    #[derive(Serialize)]
    struct Shown<'a> {
        #[serde(flatten)]
        client: &'a Client,
        #[serde(skip_serializing_if = "Option::is_none")]
        secret: Option<&'a str>,
    }
    Response::json(status, &Shown { client, secret: generated.map(Secret::expose) })
}

async fn create(actor: &Actor<'_, impl Platform>, body: Body) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let fields = actor.body(body, &[&POWER_FIELDS[..], &["id", "secret"]].concat())?;
    let id = fields.required("id", new_name)?;
    let chosen = fields.parsed("secret", check_chosen)?;
    let powers = read_new_powers(&fields, None)?;
    powers.check_names(&Catalog::load(platform).await?).map_err(ApiError::Invalid)?;

    let (secret_hash, generated) = SecretHash::new(chosen.as_ref(), platform)?;
    let (uid, detail) = (platform.new_id()?.to_string(), json!(powers));
    let new = NewClient { id: id.clone(), uid, secret_hash, powers, import_digest: None };
    let mut change = actor.change();
    client::insert(&mut change.batch, &[new], platform.now());
    let created = client::by_id(&mut change.batch, &id);
    let results = change.commit("client_created", Some(&Subject::client(&id)), detail).await?;
    let location = format!("{}/{id}", actor.cx.head.path());
    Ok(with_secret(201, &results.one(&created)?, generated.as_ref()).with("location", location))
}

async fn update(
    actor: &Actor<'_, impl Platform>,
    client: &Client,
    body: Body,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let powers = read_powers(&actor.body(body, &POWER_FIELDS)?, client.powers.clone())?;
    if powers.same_as(&client.powers) {
        return Ok(Response::json(200, client));
    }
    powers.check_names(&Catalog::load(platform).await?).map_err(ApiError::Invalid)?;

    let mut change = actor.change();
    // Every power is written back, so a revocation that came in between must not be undone.
    client::require_unchanged(&mut change.batch, client);
    client::set_powers(&mut change.batch, client, &powers, platform.now());
    change.void_tokens(&client.subject());
    if powers.revoked || powers.signs_in != client.powers.signs_in {
        change.batch.run(session::end_all_through(&client.id));
    }
    let updated = client::by_id(&mut change.batch, &client.id);
    let results = change.commit("client_updated", Some(&client.subject()), json!(powers)).await?;
    Ok(Response::json(200, &results.one(&updated)?))
}

async fn delete(actor: &Actor<'_, impl Platform>, client: &Client) -> Result<Response, ApiError> {
    let mut change = actor.change();
    change.batch.run(client::delete(client));
    change.void_tokens(&client.subject());
    change.commit("client_deleted", Some(&client.subject()), json!({})).await?;
    Ok(Response::empty(204))
}

pub async fn rotate_secret(
    actor: &Actor<'_, impl Platform>,
    id: &str,
    body: Body,
) -> Result<Response, ApiError> {
    let (platform, client) = (&actor.cx.platform, find(actor, id).await?);
    let fields = actor.body(body, &["secret", "overlap"])?;
    let overlap = fields.integer("overlap", 0..=365 * 86_400, "must be 0 to 31536000 seconds")?;
    let overlap = overlap.unwrap_or(DEFAULT_OVERLAP);
    let (hash, generated) =
        SecretHash::new(fields.parsed("secret", check_chosen)?.as_ref(), platform)?;

    let mut change = actor.change();
    client::require_unchanged(&mut change.batch, &client);
    change.batch.run(client::rotate_secret(&client, &hash, overlap, platform.now()));
    let updated = client::by_id(&mut change.batch, id);
    let detail = json!({ "overlap": overlap });
    let results = change.commit("client_secret_rotated", Some(&client.subject()), detail).await?;
    Ok(with_secret(200, &results.one(&updated)?, generated.as_ref()))
}
