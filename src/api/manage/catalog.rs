//! Managing roles and scopes.

use serde_json::json;

use crate::api::actor::Actor;
use crate::api::error::ApiError;
use crate::api::paging;
use crate::api::router::Crud;
use crate::http::message::{Body, Response};
use crate::identity::catalog::{Entry, Section};
use crate::identity::{Kind, new_name};
use crate::platform::Platform;
use crate::platform::sql::{Statement, fetch};

pub async fn serve(
    actor: &Actor<'_, impl Platform>,
    section: Section,
    action: Crud,
    name: &str,
    body: Body,
) -> Result<Response, ApiError> {
    let platform = &actor.cx.platform;
    let find = async || {
        let found = fetch(platform, |batch| section.by_name(batch, name)).await?.pop();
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
            let (page, _) = paging::read(&actor.cx.head, &["search"])?;
            let rows = fetch(platform, |batch| section.list(batch, &page)).await?;
            Ok(paging::answer(&page, rows, |entry| entry.name.clone()))
        }
        Crud::Create => {
            let entry = read_new(actor, section, body)?;
            commit("created", &entry, section.insert(&entry)).await?;
            Ok(Response::json(201, &entry)
                .with("location", format!("{}/{}", actor.cx.head.path(), entry.name)))
        }
        Crud::Read => Ok(Response::json(200, &find().await?)),
        Crud::Update => {
            let mut entry = find().await?;
            if let Some(text) =
                actor.body(body, &["description"])?.parsed("description", description)?
            {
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

fn read_new(
    actor: &Actor<'_, impl Platform>,
    section: Section,
    body: Body,
) -> Result<Entry, ApiError> {
    let has_kind = section == Section::Roles;
    let names: &[&str] =
        if has_kind { &["name", "description", "kind"] } else { &["name", "description"] };
    let fields = actor.body(body, names)?;
    Ok(Entry {
        name: fields.required("name", new_name)?,
        kind: has_kind.then(|| fields.required("kind", Kind::parse)).transpose()?,
        description: fields.parsed("description", description)?.unwrap_or_default(),
    })
}

fn description(text: &str) -> Result<String, &'static str> {
    (text.chars().count() <= 255).then(|| text.to_owned()).ok_or("must have at most 255 characters")
}
