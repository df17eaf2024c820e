//! Our cookies in the headers of a request and an answer. The origin neither sees nor sets them.

use edge_core::http::message::Head;
use edge_core::identity::AccountKind;

/// `__Host-` keeps other hosts from setting it, and `Http-` keeps scripts from it.
const SECURE_PREFIX: &str = "__Host-Http-";

#[derive(Clone, Copy)]
pub enum Name {
    Session(AccountKind),
    /// What the sign-in form's token is made from.
    Form,
    /// Names the browser session that apps signed in through, for longer than that lasts.
    Apps(AccountKind),
}

const NAMES: [Name; 5] = [
    Name::Session(AccountKind::User),
    Name::Session(AccountKind::Admin),
    Name::Form,
    Name::Apps(AccountKind::User),
    Name::Apps(AccountKind::Admin),
];

impl Name {
    fn plain(self) -> &'static str {
        match self {
            Self::Session(AccountKind::User) => "edge-auth-user",
            Self::Session(AccountKind::Admin) => "edge-auth-admin",
            Self::Form => "edge-auth-form",
            Self::Apps(AccountKind::User) => "edge-auth-apps-user",
            Self::Apps(AccountKind::Admin) => "edge-auth-apps-admin",
        }
    }

    /// Not at a comma: that can stand in the value of a cookie which anyone may set.
    pub fn read(self, head: &Head) -> Option<&str> {
        head.header("cookie")?.split(';').find_map(|pair| {
            pair.trim_ascii()
                .strip_prefix(prefix(head))?
                .strip_prefix(self.plain())?
                .strip_prefix('=')
        })
    }

    /// A `Set-Cookie` value.
    pub fn set(self, head: &Head, value: &str, lifetime: i64) -> String {
        let (prefix, name) = (prefix(head), self.plain());
        let secure = if prefix.is_empty() { "" } else { "; Secure" };
        format!(
            "{prefix}{name}={value}; Max-Age={lifetime}; Path=/; HttpOnly; SameSite=Lax{secure}"
        )
    }

    pub fn clear(self, head: &Head) -> String {
        self.set(head, "", 0)
    }
}

fn prefix(head: &Head) -> &'static str {
    if head.origin.starts_with("https:") { SECURE_PREFIX } else { "" }
}

/// Whether a `name=value` could be read as a cookie of ours, by any spelling. A browser sends a
/// cookie without a name as its value alone, and two Cookie headers arrive joined by a comma.
fn is_ours(pair: &str) -> bool {
    pair.split(',').any(|piece| {
        let name = piece
            .trim_start_matches(|character: char| {
                character == '=' || character.is_ascii_whitespace()
            })
            .split('=')
            .next()
            .unwrap_or("")
            .trim_ascii_end();
        let name = name.strip_prefix(SECURE_PREFIX).unwrap_or(name);
        NAMES.iter().any(|ours| ours.plain() == name)
    })
}

/// The Cookie header without ours, or `None` if it has none of them.
#[inline(never)]
pub fn without_ours(head: &Head) -> Option<String> {
    let header = head.header("cookie").filter(|header| header.contains("edge-auth-"))?;
    let others: Vec<_> = header.split(';').filter(|pair| !is_ours(pair)).collect();
    Some(others.join(";").trim_ascii().to_owned())
}

pub fn sets_ours(set_cookie: &str) -> bool {
    set_cookie.split(';').next().is_some_and(is_ours)
}
