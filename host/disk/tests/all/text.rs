//! Text files, BASIC programs and P00 containers.

use fastrand::Rng;
use halftrack_disk::P00;
use halftrack_disk::petscii::{Charset, FileError, Listing, NotBasic, decode_text, encode_text};

use crate::support::bytes;

#[test]
fn every_unicode_form_and_line_ending_gives_the_same_petscii() {
    for end in ["\n", "\r\n", "\r", "\r\r\n", "\u{2028}"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}Pay £5{end}{end}a_b \u{1fb8f}{end}");
            let files: [Vec<u8>; 5] = [
                text.clone().into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            for file in files {
                let petscii = encode_text(&file, Charset::Lower).unwrap();
                assert_eq!(petscii, b"\xd0AY \x5c5\r\rA\xa4B \xa8\r", "{file:02x?}");
            }
        }
    }
}

#[test]
fn what_cannot_be_converted_is_named_with_its_line() {
    let error = |file: &[u8]| encode_text(file, Charset::Lower).unwrap_err();
    assert_eq!(error("a\r\nb\r\né".as_bytes()), FileError::Character { line: 3, character: 'é' });
    assert_eq!(error(b"{$4}"), FileError::Character { line: 1, character: '{' });
    assert_eq!(error(b"a\r\xa35"), FileError::Encoding { line: 2, encoding: "UTF-8" });
    assert_eq!(error(b"\xff\xfea\0b"), FileError::Encoding { line: 1, encoding: "UTF-16" });
}

#[test]
fn any_petscii_becomes_safe_text_that_converts_back() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..500 {
        let mut file = bytes(&mut rng, 60);
        let _ = encode_text(&file, Charset::Lower);
        // Only the second codes of a character, and an LF after a CR, do not come back.
        file.retain(|byte| !matches!(byte, b'\n' | 0x60..=0x7f | 0xe0..));
        for charset in [Charset::Upper, Charset::Lower] {
            let text = decode_text(&file, charset);
            assert!(!text.contains(|it: char| it.is_control() && it != '\n' && it != '\t'));
            assert_eq!(encode_text(text.as_bytes(), charset).as_ref(), Ok(&file));
        }
    }
}

fn list(address: u16, line: &[u8]) -> String {
    let file = [&address.to_le_bytes()[..], b"\x01\x01\x0a\0", line, b"\0\0\0"].concat();
    Listing::of(&file, None, Charset::Upper).unwrap().lines.remove(0).1
}

#[test]
fn basic_is_listed_in_the_dialect_of_its_load_address() {
    assert_eq!(
        list(0x0801, b"\x99\"\x93\x99\xd3\";\xff\xae2:\xcb\xa4"),
        "PRINT\"{clr}{light green}♥\";π↑2:GOTO"
    );
    assert_eq!(list(0x0801, b"\xda"), "{$DA}");
    assert_eq!(list(0x0401, b"\xda"), "DIRECTORY");
    assert_eq!(list(0x1001, b"\xce\xfd"), "RLUMWHILE");
    assert_eq!(list(0x1c01, b"\xfe\x25:\xce\x0a:\xfe"), "FAST:POINTER:{$FE}");
}

#[test]
fn any_file_lists_safely_or_is_refused() {
    let mut rng = Rng::with_seed(5);
    let mut listed = 0;
    for _ in 0..2000 {
        let file = [&[1, 0x1c][..], &bytes(&mut rng, 400)].concat();
        let Ok(listing) = Listing::of(&file, None, Charset::Lower) else { continue };
        assert!(listing.lines.iter().all(|line| !line.1.contains(char::is_control)));
        listed += 1;
    }
    assert!(listed > 100);
    assert_eq!(Listing::of(b"\x01\x08\x01\x01\x0a\0\x99", None, Charset::Upper), Err(NotBasic));
}

#[test]
fn a_p00_container_keeps_name_record_length_and_data() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..300 {
        let (name, data) = ([bytes(&mut rng, 15), vec![b'Z']].concat(), bytes(&mut rng, 40));
        let container = P00 { name: &name, record_length: rng.u8(..), data: &data };
        let file = container.to_bytes();
        assert_eq!(P00::parse(&file), Ok(Some(container)));
        assert!(P00::parse(&file[..rng.usize(8..26)]).is_err());
        assert_eq!(P00::parse(&data), Ok(None));
    }
}
