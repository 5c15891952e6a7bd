#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| modscan::fuzz::tracking_log(data));
