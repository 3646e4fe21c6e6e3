//! Names on their way to the screen, the keyboard and the PC's file system.

use std::collections::HashSet;

use fastrand::Rng;
use halftrack_disk::petscii::{Charset, HostNames, Names, Pattern, name_of_host_file};

/// Short names from few bytes, so that many look alike.
fn awkward(rng: &mut Rng) -> Vec<u8> {
    const BYTES: &[u8] = b"A\xc1\x61B*? \xa0\xe0\xc0\x60\xff\xde\x1b\0/.\\%\"";
    let length = rng.usize(0..4);
    let mut byte = |_| if rng.u8(..8) == 0 { rng.u8(..) } else { BYTES[rng.usize(..BYTES.len())] };
    let mut name: Vec<u8> = (0..length).map(&mut byte).collect();
    while name.pop_if(|byte| *byte == 0xa0).is_some() {}
    name
}

fn find(names: &[&[u8]], text: &str) -> Vec<usize> {
    Names::new(names.iter().copied()).find(&Pattern::parse(text, Charset::Upper).unwrap())
}

#[test]
fn every_printed_name_finds_its_own_file_and_no_other() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..400 {
        let all: Vec<Vec<u8>> = (0..rng.usize(1..40)).map(|_| awkward(&mut rng)).collect();
        let names = Names::new(all.iter().map(Vec::as_slice));
        for name in &all {
            let same: Vec<usize> = (0..all.len()).filter(|&n| all[n] == *name).collect();
            for typed in [Charset::Upper, Charset::Lower] {
                for shown in [typed, Charset::Ascii] {
                    let spelling = names.spell(name, shown, typed);
                    assert!(!(spelling.name.clone() + &spelling.tail).contains(char::is_control));
                    let found = names.find(&Pattern::parse(&spelling.name, typed).unwrap());
                    assert_eq!(found, same, "{name:02x?} as {spelling:?} among {all:02x?}");
                }
            }
        }
    }
}

#[test]
fn art_is_drawn_unless_two_names_look_alike() {
    let spell = |all: &[&[u8]]| {
        let spelling =
            Names::new(all.iter().copied()).spell(all[0], Charset::Upper, Charset::Upper);
        format!("{}|{}", spelling.name, spelling.tail)
    };
    assert_eq!(spell(&[b"\x75\x60\xd3\xc0\x69"]), "╭─♥─╮|");
    assert_eq!(spell(&[b"\x60", b"\xc0"]), "\\x60|");
    assert_eq!(spell(&[b"GAME\xa0,8,1"]), "GAME|,8,1");
    assert_eq!(spell(&[b"GAME\xa0,8", b"GAME"]), "GAME\\xA0,8|");
    assert_eq!(spell(&[b"\x93A"]), "\\x93A|");
}

#[test]
fn letters_match_in_either_case_and_wildcards_anywhere() {
    let names: [&[u8]; 5] = [b"\xc8ELLO", b"desk top", b"HELP", b"A*", b"AB.TXT"];
    assert_eq!(find(&names, "hello"), [0]);
    assert_eq!(find(&names, "DESK TOP"), [1]);
    assert_eq!(find(&names, "hel*"), [0, 2]);
    assert_eq!(find(&names, "hel?"), [2]);
    assert_eq!(find(&names, "*.txt"), [4]);
    assert_eq!(find(&names, "a*"), [3]);
    assert_eq!(find(&names, "a**"), [3, 4]);
    assert_eq!(find(&names, "\\x48ello"), [0; 0]);
    assert_eq!(find(&[b"*", b"A"], "*"), [0, 1]);
}

#[test]
fn host_names_are_safe_distinct_and_reversible() {
    let mut rng = Rng::with_seed(3);
    let (mut host, mut seen) = (HostNames::default(), HashSet::new());
    for _ in 0..5000 {
        let name = awkward(&mut rng);
        let file = host.claim(&name, "prg");
        assert!(
            file.bytes().all(|it| (0x20..0x7f).contains(&it) && !b"/\\:*?\"<>|~".contains(&it))
        );
        assert!(!file.starts_with([' ', '.', '-']) && seen.insert(file.to_lowercase()), "{file}");
        let name = if name.is_empty() { vec![0xa0] } else { name };
        assert_eq!(name_of_host_file(&file[..file.len() - 4], Charset::Upper), Ok(name));
    }
    for (name, file) in [
        (&b"../X"[..], "%2E.%2Fx.seq"),
        (b"CON", "%43on.seq"),
        (b"LPT1 .A", "%4Cpt1 .a.seq"),
        (b"CONTROL", "control.seq"),
        (b"CONTROL", "control{2}.seq"),
    ] {
        assert_eq!(host.claim(name, "seq"), file);
    }
}
