//! The RS256 signature that access tokens and ID tokens share.

use jwt_compact::UntrustedToken;
use serde::Serialize;

use super::error::TokenError;
use crate::platform::rsa::{PrivateKey, PublicKey, RsaSigner};
use crate::platform::{Fault, Rsa};
use crate::text::encoding::{base64url, json};
use crate::text::secret::Secret;

const ALGORITHM: &str = "RS256";
const MAX_BYTES: usize = 8 * 1024;

pub async fn sign(
    rsa: &impl RsaSigner,
    key: &PrivateKey,
    claims: &impl Serialize,
) -> Result<Secret, Fault> {
    let header = format!(r#"{{"typ":"JWT","alg":"{ALGORITHM}","kid":"{}"}}"#, key.public.kid);
    let message = [header, json(claims)].map(|part| base64url(part.as_bytes())).join(".");
    let signature = rsa.sign(key, message.as_bytes()).await?;
    Ok(Secret::new(format!("{message}.{}", base64url(&signature))))
}

/// The token, if one of `keys` signed it. Its claims are not yet parsed.
pub async fn verify<'a>(
    rsa: &impl Rsa,
    keys: &[PublicKey],
    text: &'a str,
) -> Result<UntrustedToken<'a>, TokenError> {
    use TokenError::Invalid;
    if text.len() > MAX_BYTES {
        return Err(Invalid("too long"));
    }
    let token = UntrustedToken::new(text).map_err(|_| Invalid("not a JWT"))?;
    if token.algorithm() != ALGORITHM {
        return Err(Invalid("wrong algorithm"));
    }
    let kid = token.header().key_id.as_ref();
    let key = keys.iter().find(|key| Some(&key.kid) == kid).ok_or(Invalid("unknown key"))?;
    let (message, _) = text.rsplit_once('.').ok_or(Invalid("not a JWT"))?;
    let holds = rsa.verify(key, message.as_bytes(), token.signature_bytes()).await?;
    holds.then_some(token).ok_or(Invalid("wrong signature"))
}
