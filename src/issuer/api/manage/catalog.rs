//! Managing roles and scopes.

use edge_core::http::message::Response;
use edge_core::http::redirect::component;
use edge_core::platform::sql::{Statement, fetch, fetch_one};
use serde_json::json;

use crate::api::actor::Actor;
use crate::api::endpoint::Crud;
use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::request::Request;
use crate::api::wire::catalog::{DESCRIPTION, HOLDER, NAME, SCOPE_NAME};
use crate::fields::Fields;
use crate::identity::catalog::{Entry, Section};
use crate::platform::Platform;

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    section: Section,
    action: Crud,
    request: &Request<'_>,
) -> Result<Response, ApiError> {
    let (platform, name) = (&actor.cx.platform, &request.key);
    let find = async || {
        let found = fetch_one(platform, |batch| section.by_name(batch, name)).await?;
        found.ok_or_else(|| ApiError::no_such(section.noun()))
    };
    let commit = async |verb: &str, entry: &Entry, statement: Statement| {
        let mut change = actor.change();
        change.batch.run(statement);
        let action = format!("{}_{verb}", section.noun());
        change.commit(&action, Some(&section.subject(&entry.name)), json!(entry)).await
    };
    match action {
        Crud::List => {
            let page = paging::read(&request.query()?)?;
            let rows = fetch(platform, |batch| section.list(batch, &page)).await?;
            Ok(paging::answer(&page, rows, |entry| entry.name.clone()))
        }
        Crud::Create => {
            let entry = read_new(section, &request.fields()?)?;
            commit("created", &entry, section.insert(&entry)).await?;
            let segment =
                if entry.name.contains('/') { component(&entry.name) } else { entry.name.clone() };
            Ok(Response::json(201, &entry)
                .with("location", format!("{}/{segment}", actor.cx.head.path())))
        }
        Crud::Read => Ok(Response::json(200, &find().await?)),
        Crud::Update => {
            let mut entry = find().await?;
            if let Some(text) = DESCRIPTION.read(&request.fields()?)? {
                entry.description = text;
                commit("updated", &entry, section.describe(&entry)).await?;
            }
            Ok(Response::json(200, &entry))
        }
        Crud::Delete if section.is_built_in(name) => {
            Err(ApiError::Conflict("A built-in role or scope cannot be deleted."))
        }
        Crud::Delete => {
            commit("deleted", &find().await?, section.delete(name)).await?;
            Ok(Response::empty(204))
        }
    }
}

fn read_new(section: Section, fields: &Fields) -> Result<Entry, ApiError> {
    Ok(Entry {
        name: if section == Section::Roles { NAME } else { SCOPE_NAME }.require(fields)?,
        kind: (section == Section::Roles).then(|| HOLDER.require(fields)).transpose()?,
        description: DESCRIPTION.read(fields)?.unwrap_or_default(),
    })
}
