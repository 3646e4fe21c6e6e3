//! The shared disk images, against what independent tools made of them.

use halftrack_tests::{expected, images};
use sha2::{Digest, Sha256};

#[test]
#[cfg_attr(not(has_shared), ignore = "needs the shared disk images")]
fn the_expected_results_are_for_these_files() {
    for path in images().iter().filter(|path| !path.ends_with("made/errored41.g64")) {
        let hash = format!("{:x}", Sha256::digest(std::fs::read(path).unwrap()));
        assert_eq!(expected(path)["file_sha256"], hash, "{}", path.display());
    }
}
