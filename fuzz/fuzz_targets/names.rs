//! Any directory's names, parted by $01, and any typed pattern.

#![no_main]

use std::collections::HashSet;

use halftrack_disk::petscii::{Charset, HostNames, Names, Pattern, name_of_host_file};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let is_name = |name: &&[u8]| (1..=16).contains(&name.len()) && !name.ends_with(&[0xa0]);
    let all: Vec<&[u8]> = data.split(|&byte| byte == 1).filter(is_name).take(20).collect();
    let names = Names::new(all.iter().copied());
    let (mut host, mut seen) = (HostNames::default(), HashSet::new());
    for &name in &all {
        let same: Vec<usize> = (0..all.len()).filter(|&n| all[n] == name).collect();
        for typed in [Charset::Upper, Charset::Lower] {
            for shown in [typed, Charset::Ascii] {
                let spelling = names.spell(name, shown, typed).name;
                assert_eq!(names.find(&Pattern::parse(&spelling, typed).expect("typeable")), same);
            }
        }
        let file = host.claim(name, "prg");
        assert!(!file.contains(['/', '\\', ':']) && seen.insert(file.to_lowercase()));
        assert_eq!(name_of_host_file(&file[..file.len() - 4], Charset::Upper).as_deref(), Ok(name));
    }
    let text = String::from_utf8_lossy(data);
    let _ = name_of_host_file(&text, Charset::Upper);
    let _ = Pattern::parse(&text, Charset::Upper).map(|pattern| names.find(&pattern));
});
