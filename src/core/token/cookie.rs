//! The session cookie's value: `eac1_` and an HS256 JWT with the claims of an access token.
//!
//! Its key serves nothing else and its cache is its own, so neither kind of token passes for the
//! other. It does not rotate, because page loads run in parallel. When its claims have gone stale,
//! it still names its browser session, from which a new one is made.

use std::cell::RefCell;
use std::rc::Rc;

use hashlink::LruCache;
use jwt_compact::alg::{Hs256, Hs256Key};
use jwt_compact::{AlgorithmExt, Claims, Header, UntrustedToken};

use super::access::{AccessClaims, Signed};
use super::secret::TokenSecret;
use super::verifier::VerifiedToken;
use crate::platform::Fault;
use crate::platform::lease::Leases;
use crate::text::secret::Secret;

pub const PREFIX: &str = "eac1_";
/// The `client_id` of a browser session. No client can be called so.
pub const BROWSER: &str = "_browser";
/// No browser keeps a longer one.
const MAX_BYTES: usize = 4096;
const REMEMBERED: usize = 2048;

/// A cookie that we signed.
pub struct Cookie {
    pub token: VerifiedToken,
    /// Spares D1 the requests that still carry this cookie after it went stale.
    pub renewal_state: RefCell<RenewalState>,
    /// Of the requests that find it stale together, one asks D1.
    pub renewal: Leases<1>,
}

#[derive(Clone, Default)]
pub enum RenewalState {
    #[default]
    Unknown,
    Renewed(Secret),
    /// Its browser session is over, for good.
    Ended,
}

pub struct Cookies {
    key: Hs256Key,
    opened: RefCell<LruCache<Box<str>, Rc<Cookie>>>,
}

impl Cookies {
    pub fn new(secret: &TokenSecret) -> Self {
        Self {
            key: Hs256Key::new(secret.derive(PREFIX, &[])),
            opened: RefCell::new(LruCache::new(REMEMBERED)),
        }
    }

    pub fn seal(&self, mut claims: Claims<AccessClaims>) -> Result<Secret, Fault> {
        claims.not_before = claims.issued_at;
        let token = Hs256.token(&Header::empty(), &claims, &self.key);
        let token =
            token.map_err(|_| Fault::Runtime("the cookie could not be serialised".into()))?;
        Ok(Secret::new([PREFIX, &token].concat()))
    }

    /// `None` unless we sealed exactly this text, for this issuer.
    pub fn open(&self, issuer: &str, text: &str) -> Option<Rc<Cookie>> {
        let mut opened = self.opened.borrow_mut();
        let cookie = match opened.get(text) {
            Some(cookie) => cookie.clone(),
            None => {
                let token = VerifiedToken::new(self.verify(text)?);
                let cookie = Rc::new(Cookie {
                    token,
                    renewal_state: RefCell::default(),
                    renewal: Leases::default(),
                });
                opened.insert(text.into(), cookie.clone());
                cookie
            }
        };
        (cookie.token.claims().iss == issuer).then_some(cookie)
    }

    fn verify(&self, text: &str) -> Option<Signed> {
        let jwt = text.strip_prefix(PREFIX).filter(|jwt| jwt.len() <= MAX_BYTES)?;
        let token = Hs256.validator(&self.key).validate(&UntrustedToken::new(jwt).ok()?).ok()?;
        Signed::checked(token.into_parts().1).ok()
    }
}
