//! Argon2 in one block of memory that the isolate keeps.
//!
//! Wasm memory never shrinks. A freed block gets split by small allocations, the next hash takes a
//! new one, and two of 64 MiB are past the isolate's limit.

use std::cell::RefCell;

use argon2::{Argon2, Block};
use edge_core::platform::Fault;

pub const USUAL_MEMORY_KIB: u32 = 19 * 1024;
pub const MAX_MEMORY_KIB: u32 = 64 * 1024;

thread_local! {
    static MEMORY: RefCell<Vec<Block>> = const { RefCell::new(Vec::new()) };
}

/// A trait, so that a model that signs in millions of times can bring a quicker hash.
pub trait Hashing {
    fn argon2(
        &self,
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
                memory
                    .try_reserve_exact(blocks)
                    .map_err(|_| argon2_fault(argon2::Error::OutOfMemory))?;
                memory.resize(blocks, Block::new());
            }
            argon.hash_password_into_with_memory(password, salt, out, memory).map_err(argon2_fault)
        })
    }
}

pub fn argon2_fault(error: argon2::Error) -> Fault {
    Fault::Runtime(format!("Argon2: {error}"))
}
