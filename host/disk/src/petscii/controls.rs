//! The names in braces that a listing has for control codes and graphics.

use super::split_hex;

/// The first name of each code is the one that we print. The others are VICE's petcat's, and
/// those of magazines. Spaces, dots and letter case do not count.
const NAMES: [(u8, &str); 43] = [
    (0x05, "white|wht"),
    (0x11, "down|cursor down|crsr down"),
    (0x12, "rvs on|rvon|reverse on|rvs"),
    (0x13, "home"),
    (0x14, "del|delete"),
    (0x1c, "red"),
    (0x1d, "right|rght|cursor right|crsr right"),
    (0x1e, "green|grn"),
    (0x1f, "blue|blu|dblu"),
    (0x81, "orange|orng"),
    (0x85, "f1"),
    (0x86, "f3"),
    (0x87, "f5"),
    (0x88, "f7"),
    (0x89, "f2"),
    (0x8a, "f4"),
    (0x8b, "f6"),
    (0x8c, "f8|help"),
    (0x90, "black|blk"),
    (0x91, "up|cursor up|crsr up"),
    (0x92, "rvs off|rvof|reverse off|off"),
    (0x93, "clr|clear"),
    (0x94, "inst|insert"),
    (0x95, "brown|brn"),
    (0x96, "light red|lred|lt red|lig red|pink"),
    (0x97, "dark grey|dark gray|gry1|grey1|gray1"),
    (0x98, "grey|gray|gry2|grey2|gray2"),
    (0x99, "light green|lgrn|lt green|lig green"),
    (0x9a, "light blue|lblu|lt blue|lig blue"),
    (0x9b, "light grey|light gray|gry3|grey3|gray3"),
    (0x9c, "purple|pur"),
    (0x9d, "left|cursor left|crsr left"),
    (0x9e, "yellow|yel"),
    (0x9f, "cyan|cyn"),
    // These are printed by their numbers.
    (0x03, "|stop"),
    (0x08, "|dish|up/lo lock on"),
    (0x09, "|ensh|up/lo lock off"),
    (0x0d, "|return"),
    (0x0e, "|swlc|lower case"),
    (0x1b, "|esc"),
    (0x20, "|space"),
    (0x8d, "|sret|shift return"),
    (0x8e, "|swuc|upper case"),
];

/// The Plus/4 has other colours, so some of those names mean other codes there.
const PLUS_4_NAMES: [(u8, &str); 7] = [
    (0x82, "flon"),
    (0x84, "flof"),
    (0x97, "pink"),
    (0x98, "blgn"),
    (0x99, "lblu"),
    (0x9a, "blu"),
    (0x9b, "lgrn"),
];

/// From $A0: the key that gives each graphic with the Commodore key, or none.
const WITH_COMMODORE: &str = " kit@g+m£ nqdzspaerwhjlyuo fcxvb";

/// The name that a listing gives a control code.
pub fn name(byte: u8) -> Option<&'static str> {
    NAMES.iter().find(|row| row.0 == byte)?.1.split('|').next().filter(|name| !name.is_empty())
}

/// What stands in braces: a byte, and how many times it comes, as in `{3 down}`, `{3down}` or
/// `{down*3}`.
pub fn parse(text: &str, is_plus_4: bool) -> Option<(u8, u8)> {
    let code = |name| code(name, is_plus_4);
    let counted = |(count, name): (&str, _)| Some((code(name)?, count.trim().parse().ok()?));
    let before = || {
        let text = text.trim();
        counted(text.split_at(text.find(|it: char| !it.is_ascii_digit())?))
    };
    let after = || text.rsplit_once('*').and_then(|(name, count)| counted((count, name)));
    code(text).map(|byte| (byte, 1)).or_else(before).or_else(after)
}

fn code(name: &str, is_plus_4: bool) -> Option<u8> {
    let plain = |name: &str| name.replace([' ', '.'], "").to_lowercase();
    let digits = name.trim();
    if let Some((byte, "")) = digits.strip_prefix('$').and_then(split_hex) {
        return Some(byte);
    }
    if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return digits.parse().ok();
    }
    let name = plain(name).replace("pound", "£");
    let mut rows = PLUS_4_NAMES.iter().filter(|_| is_plus_4).chain(&NAMES);
    let row = rows.find(|row| row.1.split('|').any(|it| !it.is_empty() && plain(it) == name));
    row.map(|row| row.0).or_else(|| key(&name))
}

/// `ctrl-a`, `shift-a` and `cbm-a`.
fn key(name: &str) -> Option<u8> {
    let (modifier, key) = name.split_once('-')?;
    let key = if key == "space" { ' ' } else { key.parse::<char>().ok()? };
    Some(match (modifier, key) {
        ("ctrl", 'a'..='z') => key as u8 - 0x60,
        ("shift", 'a'..='z') => key as u8 + 0x60,
        ("shift", ' ') => 0xa0,
        ("shift", '£') => 0xa9,
        ("shift", '@') => 0xba,
        ("shift", '*') => 0xc0,
        ("shift", '+') => 0xdb,
        ("cbm", '-') => 0xdc,
        ("shift", '-') => 0xdd,
        ("shift" | "cbm", '^') => 0xde,
        ("cbm", '*') => 0xdf,
        ("cbm", '!'..) => 0xa0 + WITH_COMMODORE.chars().position(|it| it == key)? as u8,
        _ => return None,
    })
}
