//! The bench's 6502, judged by a test that we did not write.

/// The stock binary starts here, and traps here when every test has passed.
const START: u16 = 0x0400;
const SUCCESS: u16 = 0x3469;

#[test]
#[cfg_attr(not(has_dormann), ignore = "needs Klaus Dormann's functional test")]
fn the_cpu_passes_klaus_dormanns_functional_test() {
    let mut ram = std::fs::read(halftrack_tests::dormann()).unwrap().try_into().unwrap();
    assert_eq!(halftrack_sim::run_to_trap(&mut ram, START, 120_000_000), Some(SUCCESS));
}
