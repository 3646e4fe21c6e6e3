//! The directory as `LOAD"$"` gives it: a BASIC program, whose line numbers are sizes.

use super::names::{self, Names};
use super::{Machine, Result};
use crate::fs::Entry;

const LOAD_ADDRESS: [u8; 2] = [0x01, 0x04];
const REVERSE: u8 = 0x12;
const PADDING: u8 = 0xa0;

/// `filter` is what follows the `$`, such as `0:A*,B*=P`.
pub fn program(machine: &mut impl Machine, filter: &[u8]) -> Result<Vec<u8>> {
    let (drive, patterns) = match (names::at_colon(filter), filter) {
        (Some(parts), _) => parts,
        (None, [] | [b'0' | b'1']) => (filter, &b"*"[..]),
        (None, _) => (&b""[..], filter),
    };
    names::check_drive(drive)?;
    let names = Names::of_list(patterns)?;
    let directory = machine.run(|volume| volume.directory())?;
    directory.damage.map_or(Ok(()), Err)?;

    let mut label = directory.label.map(|byte| if byte == PADDING { b' ' } else { byte });
    label[16..18].copy_from_slice(b"\" ");
    if directory.label[22] == PADDING {
        label[22] = b'1';
    }
    let mut program = LOAD_ADDRESS.to_vec();
    line(&mut program, 0, &[&[REVERSE, b'"'], &label[..]].concat(), 25);
    for entry in directory.entries.iter().filter(|entry| names.selects(entry)) {
        line(&mut program, entry.blocks, &text(entry), 27);
    }
    line(
        &mut program,
        u16::try_from(directory.blocks_free).unwrap_or(u16::MAX),
        b"BLOCKS FREE.",
        25,
    );
    program.extend([0, 0]);
    Ok(program)
}

fn line(program: &mut Vec<u8>, number: u16, text: &[u8], width: usize) {
    // BASIC makes the links itself, so any that is not zero will do.
    program.extend([1, 1].into_iter().chain(number.to_le_bytes()));
    program.extend(text.iter().copied().chain(std::iter::repeat(b' ')).take(width));
    program.push(0);
}

fn text(entry: &Entry) -> Vec<u8> {
    let indent = 3 - entry.blocks.clamp(1, 100).ilog10() as usize;
    let mut name = [entry.raw_name(), &[PADDING]].concat();
    // The quote closes at the first padding, and the rest shows after it.
    let end = name.iter().position(|&byte| byte == PADDING || byte == b'"').unwrap_or(16);
    name[end] = b'"';
    name[end..].iter_mut().for_each(|byte| *byte &= 0x7f);
    let (splat, lock) =
        (if entry.is_closed() { b" " } else { b"*" }, if entry.is_locked() { b"<" } else { b" " });
    [&b"   "[..indent], b"\"", &name, splat, entry.type_name().as_bytes(), lock].concat()
}
