#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| edge_auth_fuzz::address(input));
