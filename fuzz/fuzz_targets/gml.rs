#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| seldom_fuzz::model("graph.gml", bytes));
