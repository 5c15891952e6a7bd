#![no_main]

libfuzzer_sys::fuzz_target!(|data: &str| modscan::fuzz::version_range(data));
