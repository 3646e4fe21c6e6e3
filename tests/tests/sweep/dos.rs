//! Long random sequences of DOS commands.

use halftrack_tests::dos::{Step, assert_same_dos, random_steps};
use halftrack_tests::{doses, roms};

use crate::each;

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn random_sequences_agree_on_every_dos() {
    each((1..=12).collect(), |seed: u64| {
        assert_same_dos(doses()[seed as usize % 3].clone(), &random_steps(seed, 80));
    });
}

#[test]
#[cfg_attr(not(has_roms), ignore = "needs the ROMs")]
fn a_relative_file_grows_into_a_second_side_sector_as_with_the_rom() {
    let mut steps = vec![Step::Open(5, b"LONG,L,\xfe".to_vec())];
    for record in [100, 130] {
        steps.extend([Step::Command(vec![b'P', 5, record, 0, 1]), Step::Write(5, vec![record; 9])]);
    }
    steps.push(Step::Close(5));
    assert_same_dos(roms().into_iter().next_back(), &steps);
}
