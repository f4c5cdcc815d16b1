#![no_main]

#[allow(dead_code)]
#[path = "../../tests/quick/decoders.rs"]
mod decoders;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    decoders::threshold(bytes);
});
