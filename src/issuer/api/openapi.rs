//! The OpenAPI 3.1 document, made from `operations` when it is asked for.

use serde_json::{Map, Value, json};

use super::endpoint::{Endpoint, Manage, Own};
use super::operations::Operation;
use super::schema::{Member, Schema, Shape};
use super::wire::common::ERROR;
use super::wire::tokens::{DOTKERNEL_ERROR, OAUTH_ERROR};

const FRAME: &str = r#"{
"openapi":"3.1.0","servers":[{"url":"/"}],"security":[{"bearer":[]}],
"info":{"title":"edge-auth","license":{"name":"MIT","identifier":"MIT"},"description":
"The Worker's own endpoints. Every other path is proxied to the origin. While a setting is missing or malformed, every request gets 500."},
"tags":[{"name":"tokens","description":"Issue, revoke and inspect tokens."},
{"name":"discovery","description":"Open to everyone."},
{"name":"account","description":"Signing up, and what a user or admin does for their own account. A machine client may only ask who it is."},
{"name":"users","description":"For an admin, or a machine client with `manage_users`."},
{"name":"admins","description":"For a superuser, or a machine client with `manage_admins`."},
{"name":"clients","description":"For a superuser."},{"name":"roles","description":"For a superuser."},
{"name":"scopes","description":"For a superuser."},{"name":"import","description":"For a superuser."},
{"name":"mail","description":"For a superuser."},{"name":"settings","description":"For a superuser."},{"name":"audit","description":"For a superuser."}],
"components":{"securitySchemes":{"bearer":{"type":"http","scheme":"bearer","bearerFormat":"JWT"},
"clientBasic":{"type":"http","scheme":"basic","description":"Client id and secret, each form-encoded."}}}}"#;

const JSON: &str = "application/json";
const FORMS: [&str; 3] = ["application/x-www-form-urlencoded", JSON, "multipart/form-data"];

pub fn document(operations: &[Operation]) -> Value {
    let mut document = serde_json::from_str(FRAME).unwrap_or_default();
    let mut writer = Writer::default();
    for operation in operations {
        let method = operation.method.to_ascii_lowercase();
        set(&mut document, &["paths", &operation.path, &method], writer.operation(operation));
    }
    set(&mut document, &["info", "version"], env!("CARGO_PKG_VERSION"));
    set(&mut document, &["components", "schemas"], writer.schemas);
    document
}

/// Makes the objects on the way.
fn set(parent: &mut Value, path: &[&str], value: impl Into<Value>) {
    let place = path.iter().try_fold(parent, |parent, key| {
        Some(parent.as_object_mut()?.entry(*key).or_insert_with(|| json!({})))
    });
    if let Some(place) = place {
        *place = value.into();
    }
}

fn described(mut value: Value, about: &str) -> Value {
    if !about.is_empty() {
        set(&mut value, &["description"], about);
    }
    value
}

/// Who may call an operation, which also decides how it refuses.
enum Access {
    Open,
    /// Anyone, with a body.
    Stranger(&'static Shape),
    Client(&'static Shape),
    Bearer,
}

fn classify(operation: &Operation) -> (&str, Access) {
    match operation.endpoint {
        Endpoint::DotkernelToken => ("tokens", Access::Client(&DOTKERNEL_ERROR)),
        Endpoint::Token | Endpoint::Revoke | Endpoint::Introspect => {
            ("tokens", Access::Client(&OAUTH_ERROR))
        }
        Endpoint::Metadata
        | Endpoint::OpenIdMetadata
        | Endpoint::Jwks
        | Endpoint::OpenApi
        | Endpoint::Health => ("discovery", Access::Open),
        Endpoint::Logout | Endpoint::UserInfo => ("tokens", Access::Bearer),
        Endpoint::Register => ("tokens", Access::Stranger(&OAUTH_ERROR)),
        Endpoint::SignUp | Endpoint::Reset | Endpoint::Confirm => {
            ("account", Access::Stranger(&ERROR))
        }
        Endpoint::Own(_) | Endpoint::CredentialChange(_) => ("account", Access::Bearer),
        Endpoint::Manage(_) => (operation.path.split('/').nth(3).unwrap_or(""), Access::Bearer),
    }
}

fn refusals(operation: &Operation, access: &Access) -> Vec<u16> {
    let is_bearer = matches!(access, Access::Bearer);
    let is_put = matches!(operation.endpoint, Endpoint::Manage(Manage::PutAccount(_)));
    let possible = [
        (400, true),
        (401, !matches!(access, Access::Stranger(_))),
        (403, !matches!(access, Access::Stranger(_)) && operation.endpoint != Endpoint::Revoke),
        (404, operation.path.contains('{') && !is_put),
        (409, is_bearer && operation.method != "GET"),
        (413, operation.body.is_some()),
        (
            429,
            !is_bearer
                || matches!(
                    operation.endpoint,
                    Endpoint::Own(Own::ChangePassword) | Endpoint::CredentialChange(_)
                ),
        ),
        (503, true),
    ];
    let applies = |(status, applies): (u16, bool)| {
        (applies && !matches!(access, Access::Open)).then_some(status)
    };
    possible.into_iter().filter_map(applies).collect()
}

fn meaning(status: u16) -> &'static str {
    match status {
        201 => "Created.",
        202 => "Accepted.",
        400 => "A field or query parameter is missing, unknown, repeated or not valid.",
        401 => "The token or the credentials are missing, expired, revoked or not valid.",
        403 => "The caller may not do this.",
        404 => "There is no such row.",
        409 => {
            "It exists already, is in use or built in, is the last superuser, or changed meanwhile."
        }
        413 => "The body is over the limit: 16 KiB, or 1 MiB for an import.",
        429 => "Too many failed attempts.",
        502 => "The mail was not taken.",
        503 => "Storage is failing. Try again.",
        _ => "Done.",
    }
}

/// Collects the shapes that it meets, by name.
#[derive(Default)]
struct Writer {
    schemas: Map<String, Value>,
}

impl Writer {
    fn operation(&mut self, operation: &Operation) -> Value {
        let (tag, access) = classify(operation);
        let mut item =
            json!({ "operationId": operation.id, "summary": operation.summary, "tags": [tag] });
        let parameters = self.parameters(operation);
        if !parameters.is_empty() {
            set(&mut item, &["parameters"], parameters);
        }
        let (error, media_types): (_, &[&str]) = match access {
            Access::Client(error) => (error, &FORMS),
            Access::Stranger(error) => (error, &[JSON]),
            _ => (&ERROR, &[JSON]),
        };
        match access {
            Access::Open | Access::Stranger(_) => set(&mut item, &["security"], json!([])),
            Access::Client(_) => set(&mut item, &["security"], json!([{ "clientBasic": [] }, {}])),
            Access::Bearer => {}
        }
        if let Some(shape) = operation.body {
            set(
                &mut item,
                &["requestBody", "required"],
                shape.members().any(|member| member.is_required),
            );
            for media_type in media_types {
                set(
                    &mut item,
                    &["requestBody", "content", media_type, "schema"],
                    self.shape(shape),
                );
            }
        }
        if operation.answers.iter().all(|(status, _)| *status >= 400) {
            set(&mut item, &["responses", "204", "description"], meaning(204));
        }
        let refusals =
            refusals(operation, &access).into_iter().map(|status| (status, Schema::Object(error)));
        for (status, schema) in operation.answers.iter().copied().chain(refusals) {
            let mut answer = described(json!({}), meaning(status));
            set(&mut answer, &["content", JSON, "schema"], self.schema(&schema));
            let header = match (status, &access) {
                (429 | 503, _) => Some(("Retry-After", Schema::Number)),
                (401, Access::Bearer) => Some(("WWW-Authenticate", Schema::Text)),
                _ => None,
            };
            if let Some((name, schema)) = header {
                set(
                    &mut answer,
                    &["headers", name],
                    json!({ "required": true, "schema": self.schema(&schema) }),
                );
            }
            set(&mut item, &["responses", &status.to_string()], answer);
        }
        item
    }

    fn parameters(&mut self, operation: &Operation) -> Vec<Value> {
        let names =
            operation.path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let schema = json!({ "type": "string", "minLength": 1 });
        let in_path = names
            .map(|name| json!({ "name": name, "in": "path", "required": true, "schema": schema }));
        let in_query = operation.query.into_iter().flat_map(Shape::members).map(|member| {
            let schema = self.schema(&member.schema);
            described(json!({ "name": member.name, "in": "query", "allowEmptyValue": true, "schema": schema }), member.about)
        });
        in_path.chain(in_query).collect()
    }

    fn schema(&mut self, schema: &Schema) -> Value {
        let typed = |name: &str, facts: &[(&str, Value)]| {
            let facts = facts.iter().map(|(key, value)| (*key, value.clone()));
            facts.chain([("type", name.into())]).collect()
        };
        match *schema {
            Schema::Any => json!({}),
            Schema::Flag => typed("boolean", &[]),
            Schema::Number => typed("integer", &[]),
            Schema::Range(least, most) => {
                typed("integer", &[("minimum", least.into()), ("maximum", most.into())])
            }
            Schema::Text => typed("string", &[]),
            Schema::Length(least, most) => {
                typed("string", &[("minLength", least.into()), ("maxLength", most.into())])
            }
            Schema::Pattern(pattern) => typed("string", &[("pattern", pattern.into())]),
            Schema::Uuid => typed("string", &[("format", "uuid".into())]),
            Schema::Choice(words) => typed("string", &[("enum", words.into())]),
            Schema::List(item) => typed("array", &[("items", self.schema(item))]),
            Schema::OrNull(other) => json!({ "anyOf": [self.schema(other), typed("null", &[])] }),
            Schema::Either(a, b) => json!({ "anyOf": [self.schema(a), self.schema(b)] }),
            Schema::Object(shape) => self.shape(shape),
            Schema::Page(item) => {
                let cursor = self.schema(&Schema::OrNull(&Schema::Text));
                let members = vec![
                    ("items", typed("array", &[("items", self.shape(item))]), true),
                    (
                        "next_cursor",
                        described(cursor, "Pass as `cursor` for the next page; null on the last."),
                        true,
                    ),
                ];
                self.define(&format!("{}Page", item.name), object(members, false))
            }
        }
    }

    fn shape(&mut self, shape: &Shape) -> Value {
        let member = |Member { name, schema, about, is_required }: &Member| {
            (*name, described(self.schema(schema), about), *is_required)
        };
        let members = shape.members().map(member).collect();
        self.define(shape.name, described(object(members, shape.is_open), shape.about))
    }

    fn define(&mut self, name: &str, schema: Value) -> Value {
        self.schemas.insert(name.to_owned(), schema);
        json!({ "$ref": format!("#/components/schemas/{name}") })
    }
}

/// Each member's name and schema, and whether it is required.
fn object(members: Vec<(&str, Value, bool)>, is_open: bool) -> Value {
    let required: Vec<_> =
        members.iter().filter(|member| member.2).map(|member| member.0).collect();
    let properties: Value = members.into_iter().map(|(name, schema, _)| (name, schema)).collect();
    json!({ "type": "object", "required": required, "properties": properties, "additionalProperties": is_open })
}
