#![no_main]

libfuzzer_sys::fuzz_target!(|data: &str| modscan::fuzz::command_line(data));
