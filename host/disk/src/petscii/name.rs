//! Finding files by what the user types, and printing names so that this works.

use std::collections::HashMap;

use super::charset::{Key, canonical};
use super::{Charset, PADDING, TextError, push_escape};

/// A typed name, perhaps with the wildcards `?` and `*`.
#[derive(Clone, Debug)]
pub struct Pattern(Vec<Key>);

impl Pattern {
    /// Reads typed text. A wildcard that is given as `\xNN` is a plain character.
    pub fn parse(text: &str, charset: Charset) -> Result<Self, TextError> {
        charset.keys(text).map(Self)
    }

    /// Whether it has a wildcard.
    pub fn is_wild(&self) -> bool {
        self.0.iter().any(|key| key.is(b'*') || key.is(b'?'))
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.iter().map(|key| key.byte).collect()
    }

    /// Unlike in a 1541, what follows a `*` counts too.
    fn matches(&self, name: &[u8]) -> bool {
        // Whether the keys so far can stand for the name's first n bytes.
        let mut reached = vec![false; name.len() + 1];
        reached[0] = true;
        for key in &self.0 {
            if key.is(b'*') {
                (1..reached.len()).for_each(|n| reached[n] |= reached[n - 1]);
                continue;
            }
            for (n, &byte) in name.iter().enumerate().rev() {
                reached[n + 1] = reached[n] && (key.is(b'?') || key.stands_for(byte));
            }
            reached[0] = false;
        }
        reached[name.len()]
    }
}

impl Key {
    fn is(self, wildcard: u8) -> bool {
        !self.escaped && self.byte == wildcard
    }

    fn stands_for(self, byte: u8) -> bool {
        self.byte == byte || !self.escaped && fold(self.byte) == fold(byte)
    }
}

/// One code for all that look alike, or differ only in being shifted letters.
fn fold(byte: u8) -> u8 {
    match canonical(byte) {
        shifted @ 0xc1..=0xda => shifted - 0x80,
        PADDING => b' ',
        other => other,
    }
}

/// What DOS takes for the name, and what follows the first shifted space.
fn split(name: &[u8]) -> (&[u8], &[u8]) {
    match name.iter().position(|&byte| byte == PADDING) {
        Some(end) => (&name[..end], &name[end + 1..]),
        None => (name, &[]),
    }
}

/// The ways in which a name may be meant, from the strictest on.
fn readings(name: &[u8]) -> [Vec<u8>; 3] {
    let stem = split(name).0;
    [name.to_vec(), stem.to_vec(), stem.iter().copied().map(fold).collect()]
}

/// A name as a listing prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// What stands between the quotes. Typed back, it finds this name and no other.
    pub name: String,
    /// What the C64 shows after the closing quote, such as `,8,1`.
    pub tail: String,
}

/// The names in a directory.
#[derive(Debug)]
pub struct Names<'a> {
    names: Vec<&'a [u8]>,
    /// For each of the [`readings`], the positions of the names that have it.
    index: [HashMap<Vec<u8>, Vec<usize>>; 3],
}

impl<'a> Names<'a> {
    /// Takes names without their padding, in the directory's order.
    pub fn new(names: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let names: Vec<&[u8]> = names.into_iter().collect();
        let mut index: [HashMap<_, Vec<usize>>; 3] = Default::default();
        for (position, name) in names.iter().enumerate() {
            for (map, reading) in index.iter_mut().zip(readings(name)) {
                map.entry(reading).or_default().push(position);
            }
        }
        Self { names, index }
    }

    /// The positions of the names that a pattern means. A name that is spelt
    /// just so comes before one in another case, and that before any wildcard.
    pub fn find(&self, pattern: &Pattern) -> Vec<usize> {
        let typed = pattern.bytes();
        if let Some(found) = self.index[..2].iter().find_map(|map| map.get(&typed))
            && typed != b"*"
        {
            return found.clone();
        }
        let star = |key: &Key| key.escaped && key.byte == b'*';
        let matches = |name: &[u8]| match &pattern.0[..] {
            [key] if star(key) => name == b"*",
            _ => pattern.matches(split(name).0),
        };
        (0..self.names.len()).filter(|&position| matches(self.names[position])).collect()
    }

    /// Spells a name as `shown` draws it, for a user who types in the set `typed`.
    /// Where that could be taken for another name, it is spelt with escapes.
    pub fn spell(&self, name: &[u8], shown: Charset, typed: Charset) -> Spelling {
        let (stem, tail) = split(name);
        let plain = shown.show(stem);
        if self.is_unambiguous(&plain, name, typed) {
            return Spelling { name: plain, tail: shown.show(tail) };
        }
        let mut exact = String::new();
        for &byte in name {
            let own = |&glyph: &char| typed.code(glyph) == Some(byte);
            match typed.glyph(byte).filter(own).filter(|_| byte != PADDING && byte != b'*') {
                Some(glyph) => exact.push(glyph),
                None => push_escape(&mut exact, byte),
            }
        }
        Spelling { name: exact, tail: String::new() }
    }

    /// Says what [`find`](Self::find) would, without going through all names.
    fn is_unambiguous(&self, text: &str, name: &[u8], typed: Charset) -> bool {
        let Ok(pattern) = Pattern::parse(text, typed) else { return false };
        let bytes = pattern.bytes();
        // Identical names share a reading, and there may be thousands of them.
        let only_this = |found: &Vec<usize>| {
            self.index[0]
                .get(name)
                .is_some_and(|same| same.len() == found.len() && same[0] == found[0])
        };
        if let Some(found) = self.index[..2].iter().find_map(|map| map.get(&bytes)) {
            return bytes != b"*" && only_this(found);
        }
        let folded: Vec<u8> = bytes.iter().copied().map(fold).collect();
        !pattern.is_wild() && self.index[2].get(&folded).is_some_and(only_this)
    }
}
