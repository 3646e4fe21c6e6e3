//! PETSCII as text.

use fastrand::Rng;
use halftrack_disk::petscii::{TextError, display, parse};

use crate::support::bytes;

#[test]
fn any_bytes_print_safely_and_can_be_typed_back() {
    let mut rng = Rng::with_seed(1);
    let random = (0..500).map(|_| bytes(&mut rng, 16));
    for name in random.chain([(0..=255).collect(), b"\\X41".to_vec()]) {
        let text = display(&name);
        assert!(!text.contains(char::is_control), "{text:?}");
        assert_eq!(parse(&text), Ok(name));
    }
}

#[test]
fn text_follows_the_upper_case_set() {
    assert_eq!(display(b"A1[\x5c]\x5e\x5f\x61\xa0"), "A1[£]↑←\\x61\\xA0");
    assert_eq!(parse("az^_\\xa0").unwrap(), b"AZ\x5e\x5f\xa0");
}

#[test]
fn text_without_a_petscii_form_is_refused() {
    for character in ['é', '{', '`', '\n'] {
        assert_eq!(parse(&character.to_string()), Err(TextError::Character(character)));
    }
    for text in ["\\", "\\x", "\\x4", "\\x4g", "\\x+1", "\\n41", "\\x£1"] {
        assert_eq!(parse(text), Err(TextError::Escape), "{text}");
    }
}
