//! Argon2 in one block of memory that the isolate keeps.
//!
//! Wasm memory never shrinks. A freed block gets split by small allocations, the next hash takes a
//! new one, and two of 64 MiB are past the isolate's limit.

use std::cell::RefCell;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use subtle::ConstantTimeEq;

use crate::platform::Fault;

pub const USUAL_MEMORY_KIB: u32 = 19 * 1024;
pub const MAX_MEMORY_KIB: u32 = 64 * 1024;

thread_local! {
    static MEMORY: RefCell<Vec<Block>> = const { RefCell::new(Vec::new()) };
}

pub fn derive(
    argon: &Argon2<'_>,
    password: &[u8],
    salt: &[u8],
    out: &mut [u8],
) -> Result<(), Fault> {
    // Two sizes only, so that the block grows at most once. A block is one KiB.
    let is_usual = argon.params().m_cost() <= USUAL_MEMORY_KIB;
    let blocks = if is_usual { USUAL_MEMORY_KIB } else { MAX_MEMORY_KIB } as usize;
    MEMORY.with_borrow_mut(|memory| {
        if memory.len() < blocks {
            *memory = Vec::new();
            memory.try_reserve_exact(blocks).map_err(|_| failed(argon2::Error::OutOfMemory))?;
            memory.resize(blocks, Block::new());
        }
        argon.hash_password_into_with_memory(password, salt, out, memory).map_err(failed)
    })
}

pub fn failed(error: argon2::Error) -> Fault {
    Fault::Runtime(format!("Argon2: {error}"))
}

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

    pub fn verify(&self, password: &[u8]) -> Result<bool, Fault> {
        let mut output = vec![0; self.output.len()];
        derive(&self.argon, password, &self.salt, &mut output)?;
        Ok(output.ct_eq(&self.output).into())
    }
}
