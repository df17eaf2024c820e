//! From the text of a Bearer token to a [`Caller`].

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use hashlink::LruCache;

use super::access::{AccessClaims, Signed};
use super::error::TokenError;
use super::revocation::{self, Entry};
use super::revocation_cache::RevocationCache;
use crate::platform::rsa::PublicKey;
use crate::platform::sql::{Batch, Results, Slot};
use crate::platform::{Fault, Platform, Rsa};

/// Of token text: some 7,000 usual tokens. Their parsed claims take about as much again.
const CACHE_BYTES: usize = 6 * 1024 * 1024;

/// A token with our signature and our issuer.
#[derive(Debug, Clone)]
pub struct VerifiedToken(Rc<Signed>);

/// Proof that a token passed every check. Only the two `admit` functions here make one, and nothing
/// else is given the origin's answer to an identity.
#[derive(Debug)]
pub struct Caller(VerifiedToken);

/// A token that passed every check but revocation, which has to wait for storage.
#[derive(Debug)]
pub struct Unconfirmed(VerifiedToken);

impl Unconfirmed {
    pub fn claims(&self) -> &AccessClaims {
        self.0.claims()
    }
}

impl VerifiedToken {
    pub(super) fn new(signed: Signed) -> Self {
        Self(Rc::new(signed))
    }

    /// Checks the signature anew.
    pub async fn verify(
        rsa: &impl Rsa,
        keys: &[PublicKey],
        issuer: &str,
        text: &str,
    ) -> Result<Self, TokenError> {
        Self::new(Signed::verify(rsa, keys, text).await?).of_issuer(issuer)
    }

    fn of_issuer(self, issuer: &str) -> Result<Self, TokenError> {
        (self.claims().iss == issuer).then_some(self).ok_or(TokenError::Invalid("wrong issuer"))
    }
}

impl Deref for VerifiedToken {
    type Target = Signed;

    fn deref(&self) -> &Signed {
        &self.0
    }
}

impl Deref for Caller {
    type Target = Signed;

    fn deref(&self) -> &Signed {
        &self.0
    }
}

/// A token whose revocation a batch is about to look up in D1.
pub struct PendingCaller {
    token: VerifiedToken,
    voiding: Slot<Entry>,
}

impl PendingCaller {
    pub fn new(token: VerifiedToken, batch: &mut Batch, now_ms: i64) -> Result<Self, TokenError> {
        token.check_times(now_ms)?;
        Ok(Self {
            voiding: revocation::voiding(batch, token.subjects(), token.claims().rev),
            token,
        })
    }

    pub fn claims(&self) -> &AccessClaims {
        self.token.claims()
    }

    /// The entry in the revocation log that voids the token, if there is one.
    pub fn voided_by(&self, results: &Results) -> Result<Option<Entry>, Fault> {
        results.first(&self.voiding)
    }

    pub fn admit(self, results: &Results) -> Result<Caller, TokenError> {
        self.voided_by(results)?.map_or(Ok(Caller(self.token)), |_| Err(TokenError::Revoked))
    }
}

/// The gate's way to a [`Caller`], which remembers signatures and follows the revocation log.
pub struct Verifier {
    keys: Vec<PublicKey>,
    cache: RefCell<Cache>,
    pub revocations: Rc<RevocationCache>,
}

impl Verifier {
    pub fn new(keys: Vec<PublicKey>, revocations: Rc<RevocationCache>) -> Self {
        let cache = RefCell::new(Cache { tokens: LruCache::new_unbounded(), bytes: 0 });
        Self { keys, cache, revocations }
    }

    /// The cache spares the signature check and no other. Its key is the whole token.
    pub async fn verify(
        &self,
        platform: &impl Platform,
        issuer: &str,
        text: &str,
    ) -> Result<VerifiedToken, TokenError> {
        let cached = self.cache.borrow_mut().tokens.get(text).cloned();
        let token = match cached {
            Some(token) => token,
            None => {
                let signed = Signed::verify(platform, &self.keys, text).await?;
                let token = VerifiedToken::new(signed);
                self.cache.borrow_mut().insert(text, token.clone());
                token
            }
        };
        token.of_issuer(issuer)
    }

    pub async fn admit(
        &self,
        platform: &impl Platform,
        token: VerifiedToken,
    ) -> Result<Caller, TokenError> {
        let now_ms = platform.now_ms();
        token.check_times(now_ms)?;
        let issuer = &token.claims().iss;
        if self.revocations.is_revoked(platform, issuer, token.revocable(), now_ms).await? {
            return Err(TokenError::Revoked);
        }
        Ok(Caller(token))
    }

    /// `None` if [`Self::admit`] will answer without waiting.
    pub fn unconfirmed(&self, token: &VerifiedToken, now_ms: i64) -> Option<Unconfirmed> {
        let is_open = self.revocations.recall(token.revocable(), now_ms).is_none();
        (is_open && token.check_times(now_ms).is_ok()).then(|| Unconfirmed(token.clone()))
    }
}

struct Cache {
    tokens: LruCache<Box<str>, VerifiedToken>,
    bytes: usize,
}

impl Cache {
    fn insert(&mut self, text: &str, token: VerifiedToken) {
        if self.tokens.insert(text.into(), token).is_none() {
            self.bytes += text.len();
        }
        while self.bytes > CACHE_BYTES
            && let Some((evicted, _)) = self.tokens.remove_lru()
        {
            self.bytes -= evicted.len();
        }
    }
}
