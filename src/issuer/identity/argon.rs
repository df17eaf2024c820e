//! Argon2 hashes as they are stored.

use argon2::{Algorithm, Argon2, Params, Version};
use edge_core::platform::Fault;
use subtle::ConstantTimeEq;

use crate::platform::Hashing;

/// A hash in the PHC string format.
pub struct Stored {
    pub argon: Argon2<'static>,
    salt: Vec<u8>,
    output: Vec<u8>,
    /// The text gives all that verifying needs. Otherwise defaults stand in, and may be wrong.
    pub is_complete: bool,
}

impl Stored {
    pub fn parse(text: &str) -> Option<Self> {
        let hash = argon2::PasswordHash::new(text).ok()?;
        let algorithm = Algorithm::try_from(hash.algorithm.as_str()).ok()?;
        // A hash without a version means 0x10, which other verifiers take for 0x13.
        let version = Version::try_from(hash.version?).ok()?;
        let params = Params::try_from(&hash).ok()?;
        let (salt, output) = (hash.salt?.as_ref().to_vec(), hash.hash?.as_bytes().to_vec());
        let is_given_once =
            |name| hash.params.iter().filter(|(key, _)| key.as_str() == name).count() == 1;
        // A `keyid` names a secret key that only the hash's maker has.
        let is_complete = ["m", "t", "p"].into_iter().all(is_given_once)
            && params.keyid().is_empty()
            && salt.len() >= argon2::MIN_SALT_LEN;
        Some(Self { argon: Argon2::new(algorithm, version, params), salt, output, is_complete })
    }

    pub fn verify(&self, password: &[u8], hashing: &impl Hashing) -> Result<bool, Fault> {
        let mut output = vec![0; self.output.len()];
        hashing.argon2(&self.argon, password, &self.salt, &mut output)?;
        Ok(output.ct_eq(&self.output).into())
    }
}
