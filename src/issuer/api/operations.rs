//! Every operation of the API: the one table behind the router and the OpenAPI document.

use edge_core::identity::AccountKind;

use super::endpoint::{CredentialChange, Crud, Endpoint, Manage, Own, Sessions};
use super::schema::Schema::{self, Either, Object, Page};
use super::schema::Shape;
use super::wire::accounts::*;
use super::wire::audit::{AUDIT_EVENT, AUDIT_QUERY, COUNTS, COUNTS_QUERY, SETTINGS};
use super::wire::catalog::{DESCRIPTION_CHANGE, NEW_ROLE, NEW_SCOPE, ROLE, SCOPE};
use super::wire::clients::{CLIENT, CLIENT_CHANGE, NEW_CLIENT, SECRET_ROTATION};
use super::wire::common::{ERROR, PAGE_QUERY, SEARCH_QUERY};
use super::wire::credentials::*;
use super::wire::discovery::{HEALTH, JWKS, METADATA, OPENAPI};
use super::wire::import::{IMPORT, IMPORT_REPORT};
use super::wire::tokens::{
    INTROSPECTION, OAUTH_TOKEN_REQUEST, OAUTH_TOKENS, REGISTERED, REGISTRATION, REVOKED,
    TOKEN_PAIR, TOKEN_QUERY, TOKEN_REQUEST, USER_INFO,
};
use crate::identity::catalog::Section;

pub struct Operation {
    pub method: &'static str,
    pub path: String,
    pub endpoint: Endpoint,
    pub id: String,
    pub summary: String,
    pub query: Option<&'static Shape>,
    pub body: Option<&'static Shape>,
    /// Beside the refusals that follow from its kind. With no success among them, it answers 204.
    pub answers: Vec<(u16, Schema)>,
}

impl Operation {
    fn new(method: &'static str, path: &str, endpoint: Endpoint) -> Self {
        let (path, id, summary) = (path.to_owned(), String::new(), String::new());
        Self { method, path, endpoint, id, summary, query: None, body: None, answers: Vec::new() }
    }

    /// The OAuth endpoints, whose shapes are open, take forms as well as JSON.
    pub fn takes_forms(&self) -> bool {
        self.body.is_some_and(|shape| shape.is_open)
    }

    fn named(self, id: &str, summary: &str) -> Self {
        Self { id: id.to_owned(), summary: summary.to_owned(), ..self }
    }

    fn query(self, shape: &'static Shape) -> Self {
        Self { query: Some(shape), ..self }
    }

    fn takes(self, shape: &'static Shape) -> Self {
        Self { body: Some(shape), ..self }
    }

    fn answers(mut self, status: u16, schema: Schema) -> Self {
        self.answers.push((status, schema));
        self
    }

    fn gives(self, shape: &'static Shape) -> Self {
        self.answers(200, Object(shape))
    }
}

fn get(path: &str, endpoint: Endpoint) -> Operation {
    Operation::new("GET", path, endpoint)
}

fn post(path: &str, endpoint: Endpoint) -> Operation {
    Operation::new("POST", path, endpoint)
}

fn delete(path: &str, endpoint: Endpoint) -> Operation {
    Operation::new("DELETE", path, endpoint)
}

pub fn all() -> Vec<Operation> {
    [
        tokens(),
        discovery(),
        self_service(),
        credentials(),
        accounts(AccountKind::User),
        accounts(AccountKind::Admin),
        management(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn tokens() -> Vec<Operation> {
    let dotkernel =
        |path| post(path, Endpoint::DotkernelToken).takes(&TOKEN_REQUEST).gives(&TOKEN_PAIR);
    vec![
        dotkernel("/security/generate-token")
            .named("generateToken", "Sign in, in Dotkernel's form"),
        dotkernel("/security/refresh-token").named("refreshToken", "Refresh, in Dotkernel's form"),
        post("/security/logout", Endpoint::Logout).named("logout", "End the token's login session"),
        post("/oauth/token", Endpoint::Token)
            .named("token", "Get a token (RFC 6749)")
            .takes(&OAUTH_TOKEN_REQUEST)
            .gives(&OAUTH_TOKENS),
        post("/oauth/revoke", Endpoint::Revoke)
            .named("revoke", "End a token's login session (RFC 7009)")
            .takes(&TOKEN_QUERY)
            .gives(&REVOKED),
        post("/oauth/introspect", Endpoint::Introspect)
            .named(
                "introspect",
                "Ask whether a token is active (RFC 7662); needs the `introspect` permission",
            )
            .takes(&TOKEN_QUERY)
            .gives(&INTROSPECTION),
        post("/oauth/register", Endpoint::Register)
            .named("register", "Register a client (RFC 7591)")
            .takes(&REGISTRATION)
            .answers(201, Object(&REGISTERED)),
        get("/oauth/userinfo", Endpoint::UserInfo)
            .named("userInfo", "Who signed in (OpenID Connect); needs the scope `openid`")
            .gives(&USER_INFO),
        post("/oauth/userinfo", Endpoint::UserInfo)
            .named("postUserInfo", "The same as GET")
            .gives(&USER_INFO),
    ]
}

fn discovery() -> Vec<Operation> {
    vec![
        get("/.well-known/oauth-authorization-server", Endpoint::Metadata)
            .named("metadata", "Server metadata (RFC 8414)")
            .gives(&METADATA),
        get("/.well-known/openid-configuration", Endpoint::OpenIdMetadata)
            .named("openIdMetadata", "Server metadata (OpenID Connect Discovery)")
            .gives(&METADATA),
        get("/.well-known/jwks.json", Endpoint::Jwks)
            .named("jwks", "Public keys (RFC 7517)")
            .gives(&JWKS),
        get("/security/health", Endpoint::Health)
            .named("health", "Whether the Worker can serve")
            .gives(&HEALTH)
            .answers(503, Object(&HEALTH)),
        get("/security/openapi.json", Endpoint::OpenApi)
            .named("openapi", "This document")
            .gives(&OPENAPI),
    ]
}

fn self_service() -> Vec<Operation> {
    let mut operations = vec![
        get("/security/account", Endpoint::Own(Own::Show))
            .named("whoAmI", "Who the token belongs to")
            .gives(&CALLER),
        post("/security/account/password", Endpoint::Own(Own::ChangePassword))
            .named("changePassword", "Change your password, which ends all your login sessions")
            .takes(&PASSWORD_CHANGE),
    ];
    operations.extend(sessions("/security/account", "Own", &|action| {
        Endpoint::Own(Own::Sessions(action))
    }));
    operations
}

fn credentials() -> Vec<Operation> {
    let at = |path: &str, endpoint| post(&format!("/security/account/{path}"), endpoint);
    let own = |path, action| at(path, Endpoint::CredentialChange(action));
    let accepted = |operation: Operation| operation.answers(202, Object(&ACCEPTED));
    vec![
        accepted(at("sign-up", Endpoint::SignUp))
            .named("signUp", "Mail a link that creates a user")
            .takes(&RECIPIENT),
        accepted(at("reset", Endpoint::Reset))
            .named("resetPassword", "Mail a link that sets a new password")
            .takes(&RECIPIENT),
        at("confirm", Endpoint::Confirm)
            .named("confirm", "Use the token of a link")
            .takes(&CONFIRMATION),
        accepted(own("email", CredentialChange::ChangeAddress))
            .named("changeEmail", "Mail a link that confirms your new address")
            .takes(&NEW_ADDRESS),
        own("totp", CredentialChange::OfferTotp)
            .named("offerTotp", "Get a secret for an authenticator app")
            .takes(&OWNER_PROOF)
            .gives(&TOTP_OFFER),
        own("totp/confirm", CredentialChange::ConfirmTotp)
            .named("confirmTotp", "Give its first code; from then on a sign-in needs one")
            .takes(&FIRST_CODE)
            .gives(&RECOVERY_CODES),
        own("totp/remove", CredentialChange::RemoveTotp)
            .named("removeTotp", "Remove your authenticator app")
            .takes(&OWNER_PROOF),
        own("recovery-codes", CredentialChange::ReplaceRecoveryCodes)
            .named("replaceRecoveryCodes", "Replace your recovery codes")
            .takes(&OWNER_PROOF)
            .gives(&RECOVERY_CODES),
    ]
}

fn accounts(kind: AccountKind) -> Vec<Operation> {
    let noun = if kind == AccountKind::User { "User" } else { "Admin" };
    let one = format!("/security/admin/{}/{{id}}", kind.table());
    let collection = Collection {
        noun,
        key: "id",
        query: &ACCOUNT_QUERY,
        new: &NEW_ACCOUNT,
        change: &ACCOUNT_CHANGE,
        item: &ACCOUNT,
    };
    let mut operations = collection.operations(&|action| Manage::Accounts(kind, action));
    operations
        .extend(sessions(&one, noun, &|action| Endpoint::Manage(Manage::Sessions(kind, action))));
    operations.extend([
        Operation::new("PUT", &one, Endpoint::Manage(Manage::PutAccount(kind)))
            .named(&format!("put{noun}"), "Create the account with this id, or bring it in step")
            .query(&DRY_RUN_QUERY)
            .takes(&WHOLE_ACCOUNT)
            .answers(200, Either(&Object(&ACCOUNT), &Object(&DIFFERENCE)))
            .answers(201, Object(&ACCOUNT)),
        delete(&format!("{one}/factors"), Endpoint::Manage(Manage::ClearFactors(kind))).named(
            &format!("clear{noun}Factors"),
            "Remove the account's second factors, and end its login sessions",
        ),
        delete(&format!("{one}/throttle"), Endpoint::Manage(Manage::ClearThrottle(kind)))
            .named(&format!("clear{noun}Throttle"), "Forget the account's failed sign-ins"),
    ]);
    operations
}

fn management() -> Vec<Operation> {
    let clients = Collection {
        noun: "Client",
        key: "id",
        query: &SEARCH_QUERY,
        new: &NEW_CLIENT,
        change: &CLIENT_CHANGE,
        item: &CLIENT,
    };
    let roles = Collection {
        noun: "Role",
        key: "name",
        new: &NEW_ROLE,
        change: &DESCRIPTION_CHANGE,
        item: &ROLE,
        ..clients
    };
    let scopes = Collection { noun: "Scope", new: &NEW_SCOPE, item: &SCOPE, ..roles };
    let mut operations = clients.operations(&Manage::Clients);
    operations.extend(roles.operations(&|action| Manage::Catalog(Section::Roles, action)));
    operations.extend(scopes.operations(&|action| Manage::Catalog(Section::Scopes, action)));
    operations.extend([
        post("/security/admin/clients/{id}/secret", Endpoint::Manage(Manage::RotateSecret))
            .named("rotateClientSecret", "Replace a client's secret")
            .takes(&SECRET_ROTATION)
            .gives(&CLIENT),
        post("/security/admin/import", Endpoint::Manage(Manage::Import))
            .named("import", "Import up to 1,000 accounts and clients with their hashes")
            .takes(&IMPORT)
            .gives(&IMPORT_REPORT),
        post("/security/admin/mail", Endpoint::Manage(Manage::TrialMail))
            .named("sendTrialMail", "Send a trial mail, and wait for the outcome")
            .takes(&RECIPIENT)
            .answers(502, Object(&ERROR)),
        get("/security/admin/settings", Endpoint::Manage(Manage::Settings))
            .named("getSettings", "The rules and features in force, and the warnings about them")
            .gives(&SETTINGS),
        get("/security/admin/audit/counts", Endpoint::Manage(Manage::AuditCounts))
            .named("countSignIns", "Count sign-ins and failures over time")
            .query(&COUNTS_QUERY)
            .gives(&COUNTS),
        get("/security/admin/audit", Endpoint::Manage(Manage::Audit))
            .named("listAuditEvents", "Read the audit trail, newest first")
            .query(&AUDIT_QUERY)
            .answers(200, Page(&AUDIT_EVENT)),
    ]);
    operations
}

struct Collection {
    noun: &'static str,
    key: &'static str,
    query: &'static Shape,
    new: &'static Shape,
    change: &'static Shape,
    item: &'static Shape,
}

impl Collection {
    fn operations(&self, action: &dyn Fn(Crud) -> Manage) -> Vec<Operation> {
        let Self { noun, key, query, new, change, item } = *self;
        let word = noun.to_ascii_lowercase();
        let all = format!("/security/admin/{word}s");
        let one = format!("{all}/{{{key}}}");
        let to = |crud| Endpoint::Manage(action(crud));
        let of_one = |operation: Operation, id: &str, verb: &str| {
            operation.named(&format!("{id}{noun}"), &format!("{verb} one {word}"))
        };
        vec![
            get(&all, to(Crud::List))
                .named(&format!("list{noun}s"), &format!("List {word}s"))
                .query(query)
                .answers(200, Page(item)),
            of_one(post(&all, to(Crud::Create)), "create", "Create")
                .takes(new)
                .answers(201, Object(item)),
            of_one(get(&one, to(Crud::Read)), "get", "Read").gives(item),
            of_one(Operation::new("PATCH", &one, to(Crud::Update)), "update", "Change")
                .takes(change)
                .gives(item),
            of_one(delete(&one, to(Crud::Delete)), "delete", "Delete"),
        ]
    }
}

fn sessions(owner: &str, noun: &str, to: &dyn Fn(Sessions) -> Endpoint) -> [Operation; 3] {
    let all = format!("{owner}/sessions");
    [
        get(&all, to(Sessions::List))
            .named(&format!("list{noun}Sessions"), "List the account's login sessions")
            .query(&PAGE_QUERY)
            .answers(200, Page(&SESSION)),
        delete(&all, to(Sessions::EndAll))
            .named(&format!("end{noun}Sessions"), "End all the account's login sessions"),
        delete(&format!("{all}/{{session}}"), to(Sessions::EndOne))
            .named(&format!("end{noun}Session"), "End one login session"),
    ]
}
