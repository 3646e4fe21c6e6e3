//! The commands, by their first letter.

use super::names::{self, Names};
use super::{Dos, Machine, Report, Request, Result, modify};
use crate::DiskId;
use crate::fs::{Entry, Existing, FileType, FsError, Location, Stream, Volume};

/// U3 jumps here, and U4 to U8 three bytes further each.
const USER_JUMPS: u16 = 0x500;

impl Dos {
    /// `whole` still has its terminator, which commands with binary parameters may
    /// take for one.
    pub(super) fn interpret(
        &mut self,
        machine: &mut impl Machine,
        text: &[u8],
        whole: &[u8],
    ) -> Result<Option<Request>> {
        match text {
            [b'M', b'-', ..] => return memory(text, whole).map(Some),
            [b'B', ..] => return self.block_command(machine, text),
            [b'U', b'0', ..] | [b'U', b'I' | b'9', b'+' | b'-'] => {}
            [b'U', letter, ..] => match letter & 15 {
                1 => self.read_block(machine, text)?,
                2 => self.write_block(machine, text)?,
                user @ 3..=8 => {
                    return Ok(Some(Request::Execute(USER_JUMPS + 3 * u16::from(user - 3))));
                }
                9 => *self = Self::new(self.greeting),
                10 => return Ok(Some(Request::Restart)),
                _ => return Err(Report::new(31)),
            },
            [b'I', ..] => self.initialise(machine, text)?,
            [b'V', ..] => {
                self.initialise(machine, text)?;
                modify(machine, Volume::validate)?;
            }
            [b'P', ..] => self.position(machine, whole)?,
            [b'N', ..] => self.new_disk(machine, text)?,
            [b'S', ..] => self.scratch(machine, text)?,
            [b'R', ..] => rename(machine, text)?,
            [b'C', ..] if text.contains(&b':') => copy(machine, text)?,
            [b'&', ..] => return Err(Report::new(39)),
            // That includes D, and C without names: they take a second drive.
            _ => return Err(Report::new(31)),
        }
        Ok(None)
    }

    /// Drops all channels without closing their files.
    fn initialise(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        names::check_drive(names::at_colon(text).map_or(text, |parts| parts.0))?;
        self.channels = Default::default();
        Ok(machine.initialise()?)
    }

    fn new_disk(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        let Names { left, right } = Names::of_command(text)?;
        if !right.is_empty() || left.iter().any(|name| names::is_pattern(name)) {
            return Err(Report::new(30));
        }
        self.channels = Default::default();
        match left.get(1) {
            Some([first, rest @ ..]) => {
                Ok(machine.format(left[0], DiskId([*first, rest.first().copied().unwrap_or(0)]))?)
            }
            _ => {
                machine.initialise()?;
                modify(machine, |volume| volume.format(left[0], None))
            }
        }
    }

    fn scratch(&mut self, machine: &mut impl Machine, text: &[u8]) -> Result<()> {
        let names = Names::of_command(text)?;
        if names.right.len() > 1 || names.right.iter().any(|name| names::is_pattern(name)) {
            return Err(Report::new(30));
        }
        let count = machine.run(|volume| {
            let directory = volume.directory()?;
            directory.damage.map_or(Ok(()), Err)?;
            let mut doomed = directory.entries;
            doomed.retain(|entry| {
                names.selects(entry) && !entry.is_locked() && !self.is_open(entry.slot)
            });
            if !doomed.is_empty() {
                volume.check_format_byte()?;
            }
            volume.remove_all(&doomed).map(|()| doomed.len())
        })?;
        self.report(Report::at(1, Location::new(u8::try_from(count).unwrap_or(u8::MAX), 0)));
        Ok(())
    }
}

fn memory(text: &[u8], whole: &[u8]) -> Result<Request> {
    let byte = |index: usize| whole.get(index).copied().unwrap_or(0);
    let address = u16::from_le_bytes([byte(3), byte(4)]);
    match byte(2) {
        b'R' => {
            let count = text.get(5).map_or(1, |&count| u16::from(count.wrapping_sub(1)) + 1);
            Ok(Request::Read(address, count.min(0x100 - (address & 0xff))))
        }
        b'W' => Ok(Request::Write(address, byte(5).max(1))),
        b'E' => Ok(Request::Execute(address)),
        _ => Err(Report::new(31)),
    }
}

/// One new name, and the old ones, none with a wildcard.
fn new_and_old(text: &[u8]) -> Result<(&[u8], Vec<&[u8]>)> {
    let Names { left, right } = Names::of_command(text)?;
    let has_pattern = left.iter().chain(&right).any(|name| names::is_pattern(name));
    match left[..] {
        [new] if !right.is_empty() && !has_pattern => Ok((names::cut(new), right)),
        _ => Err(Report::new(30)),
    }
}

pub(super) fn lookup(volume: &Volume, name: &[u8]) -> std::result::Result<Option<Entry>, FsError> {
    match volume.find(name) {
        Err(FsError::NotFound(_)) => Ok(None),
        found => found.map(Some),
    }
}

fn rename(machine: &mut impl Machine, text: &[u8]) -> Result<()> {
    let (new, old) = new_and_old(text)?;
    let [old] = old[..] else { return Err(Report::new(30)) };
    modify(machine, |volume| {
        let slot = volume.find(old)?.slot;
        match lookup(volume, new)? {
            Some(other) => Err(FsError::Exists(other.name)),
            None => volume.rename(slot, new).map(drop),
        }
    })
}

/// With several sources, the first of which is the target, this appends.
fn copy(machine: &mut impl Machine, text: &[u8]) -> Result<()> {
    let (new, old) = new_and_old(text)?;
    modify(machine, |volume| {
        let sources =
            old.iter().map(|name| volume.find(name)).collect::<std::result::Result<Vec<_>, _>>()?;
        let mut file = volume.get(&sources[0])?;
        let mut more = Vec::new();
        for source in &sources[1..] {
            more.extend(volume.get(source)?.data);
        }
        match lookup(volume, new)? {
            Some(target) if sources.len() == 1 || target.slot != sources[0].slot => {
                Err(FsError::Exists(target.name))
            }
            Some(_) if matches!(file.file_type, FileType::Prg | FileType::Rel | FileType::Cbm) => {
                Err(FsError::WrongType("a sequential file"))
            }
            Some(target) => {
                let mut stream = Stream::append(volume, &target)?;
                stream.data.extend(more);
                stream.close(volume)
            }
            None => {
                file.name = new.to_vec();
                file.data.extend(more);
                volume.put(&file, Existing::Refuse).map(drop)
            }
        }
    })
}
