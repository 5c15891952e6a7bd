#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| modscan::fuzz::ninja_manifest(text));
