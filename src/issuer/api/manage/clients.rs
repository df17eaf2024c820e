//! Managing OAuth clients.

use edge_core::http::message::Response;
use edge_core::identity::Subject;
use edge_core::platform::sql::{fetch, fetch_one};
use edge_core::text::secret::Secret;
use serde::Serialize;
use serde_json::{Value, json};

use crate::account_changes::change::Change;
use crate::api::actor::Actor;
use crate::api::endpoint::Crud;
use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::request::Request;
use crate::api::wire::clients::{
    ID, OVERLAP, SECRET, read_metadata, read_new_permissions, read_permissions,
};
use crate::identity::catalog::Catalog;
use crate::identity::client::{self, Client, NewClient, Permissions};
use crate::identity::client_metadata::ClientMetadata;
use crate::identity::client_secret::SecretHash;
use crate::platform::Platform;
use crate::token::session;

const DEFAULT_OVERLAP: i64 = 86_400;

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    action: Crud,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let id = &request.key;
    match action {
        Crud::List => {
            let page = paging::read(&request.query()?)?;
            let rows = fetch(&actor.cx.platform, |batch| client::list(batch, &page)).await?;
            Ok(paging::answer(&page, rows, |client| client.id.clone()))
        }
        Crud::Create => create(actor, request).await,
        Crud::Read => Ok(Response::json(200, &find(actor, id).await?)),
        Crud::Update => update(actor, &find(actor, id).await?, request).await,
        Crud::Delete => delete(actor, &find(actor, id).await?).await,
    }
}

async fn find(actor: &Actor<'_, impl Platform>, id: &str) -> Result<Client, ApiError> {
    fetch_one(&actor.cx.platform, |batch| client::by_id(batch, id))
        .await?
        .ok_or_else(|| ApiError::no_such("client"))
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

async fn create(
    actor: &Actor<'_, impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let fields = request.fields()?;
    let id = ID.require(&fields)?;
    let chosen = SECRET.read(&fields)?;
    let permissions = read_new_permissions(&fields, None)?;
    let metadata = read_metadata(&fields, ClientMetadata::new(&id))?;
    permissions.check_names(&Catalog::load(platform).await?).map_err(ApiError::Invalid)?;

    let (secret_hash, generated) = match (permissions.public, chosen) {
        (true, Some(_)) => return Err(SECRET.error("cannot go with `public`").into()),
        (true, None) => (SecretHash::none(), None),
        (false, chosen) => SecretHash::new(chosen.as_ref(), platform)?,
    };
    let (uid, detail) = (platform.new_id()?.to_string(), detail(&permissions, &metadata));
    let new =
        NewClient { id: id.clone(), uid, secret_hash, permissions, metadata, import_digest: None };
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
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let fields = request.fields()?;
    let permissions = read_permissions(&fields, client.permissions.clone())?;
    let metadata = read_metadata(&fields, client.metadata.clone())?;
    if client.registration.is_some() && !permissions.third_party {
        return Err(ApiError::Conflict("A client that registered itself stays third_party."));
    }
    if permissions.same_as(&client.permissions) && metadata == client.metadata {
        return Ok(Response::json(200, client));
    }
    permissions.check_names(&Catalog::load(platform).await?).map_err(ApiError::Invalid)?;

    let mut change = actor.change();
    revise(&mut change, client, &permissions, &metadata, platform.now());
    let updated = client::by_id(&mut change.batch, &client.id);
    let results = change
        .commit("client_updated", Some(&client.subject()), detail(&permissions, &metadata))
        .await?;
    Ok(Response::json(200, &results.one(&updated)?))
}

fn detail(permissions: &Permissions, metadata: &ClientMetadata) -> Value {
    #[derive(Serialize)]
    struct Both<'a> {
        #[serde(flatten)]
        permissions: &'a Permissions,
        #[serde(flatten)]
        metadata: &'a ClientMetadata,
    }
    json!(Both { permissions, metadata })
}

/// Adds to `change` whatever differs.
pub fn revise(
    change: &mut Change<'_, impl Platform>,
    client: &Client,
    permissions: &Permissions,
    metadata: &ClientMetadata,
    now: i64,
) {
    if *metadata != client.metadata {
        change.batch.run(metadata.update(&client.id, &client.metadata, now));
    }
    if permissions.same_as(&client.permissions) {
        return;
    }
    // Every permission is written back, so a revocation that came in between must not be undone.
    client::require_unchanged(&mut change.batch, client);
    client::set_permissions(&mut change.batch, client, permissions, now);
    change.void_tokens(&[client.subject()]);
    // Refresh tokens must not start to work without the secret, or go on without consent.
    let standing = |permissions: &Permissions| {
        (permissions.signs_in, permissions.public, permissions.third_party)
    };
    if permissions.revoked || standing(permissions) != standing(&client.permissions) {
        change.batch.run(session::end_all_through(&client.id));
    }
}

async fn delete(actor: &Actor<'_, impl Platform>, client: &Client) -> Result<Response, ApiError> {
    let mut change = actor.change();
    client::require_unchanged(&mut change.batch, client);
    change.batch.run(client::delete(client));
    change.void_tokens(&[client.subject()]);
    change.commit("client_deleted", Some(&client.subject()), json!({})).await?;
    Ok(Response::empty(204))
}

pub async fn rotate_secret(
    actor: &Actor<'_, impl Platform>,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let id = &request.key;
    let (platform, client) = (&actor.cx.platform, find(actor, id).await?);
    let fields = request.fields()?;
    if client.permissions.public {
        return Err(ApiError::Conflict("A public client has no secret."));
    }
    let overlap = OVERLAP.read(&fields)?.unwrap_or(DEFAULT_OVERLAP);
    let (hash, generated) = SecretHash::new(SECRET.read(&fields)?.as_ref(), platform)?;

    let mut change = actor.change();
    client::require_unchanged(&mut change.batch, &client);
    change.batch.run(client::rotate_secret(&client, &hash, overlap, platform.now()));
    let updated = client::by_id(&mut change.batch, id);
    let detail = json!({ "overlap": overlap });
    let results = change.commit("client_secret_rotated", Some(&client.subject()), detail).await?;
    Ok(with_secret(200, &results.one(&updated)?, generated.as_ref()))
}
