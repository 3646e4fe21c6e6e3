//! OPEN: `@0:NAME,TYPE,MODE`, `NAME,L,` and a length, `$` or `#`.

use super::channels::Channel;
use super::commands::lookup;
use super::records::Records;
use super::{BUFFERS, Dos, Machine, Report, Result, listing, modify, names};
use crate::fs::{Entry, Existing, File, FileType, Location, Slot, Stream};

/// The channels of LOAD and SAVE.
const LOAD: u8 = 0;
const SAVE: u8 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Read,
    Write,
    Append,
    /// Read, even if the file is unclosed.
    Modify,
}

struct Wish<'a> {
    name: &'a [u8],
    replace: bool,
    mode: Mode,
    file_type: Option<FileType>,
    record_length: u8,
}

impl<'a> Wish<'a> {
    fn parse(channel: u8, text: &'a [u8]) -> Result<Self> {
        let (start, rest) = names::at_colon(text).unwrap_or((b"", text));
        if start.contains(&b',') {
            return Err(Report::new(30));
        }
        names::check_drive(start)?;
        // The third part may be a record length, and so may be a comma.
        let mut parts = rest.splitn(3, |&byte| byte == b',');
        let name = names::cut(parts.next().unwrap_or_default());
        let mut wish = Self {
            name,
            replace: text.starts_with(b"@"),
            mode: Mode::Read,
            file_type: None,
            record_length: 0,
        };
        for &letter in parts.filter_map(<[u8]>::first) {
            match letter {
                _ if wish.file_type == Some(FileType::Rel) => wish.record_length = letter,
                b'R' => wish.mode = Mode::Read,
                b'W' => wish.mode = Mode::Write,
                b'A' => wish.mode = Mode::Append,
                b'M' => wish.mode = Mode::Modify,
                _ => {
                    wish.file_type =
                        names::file_type(letter).filter(|_| letter != b'D').or(wish.file_type)
                }
            }
        }
        if let LOAD | SAVE = channel {
            wish.mode = if channel == SAVE { Mode::Write } else { Mode::Read };
            wish.file_type = wish.file_type.or(Some(FileType::Prg));
        }
        Ok(wish)
    }
}

impl Dos {
    pub(super) fn open_channel(
        &mut self,
        machine: &mut impl Machine,
        channel: u8,
        text: &[u8],
    ) -> Result<Channel> {
        if self.channels.iter().flatten().count() >= BUFFERS {
            return Err(Report::new(70));
        }
        match text {
            [b'#', ..] => self.open_buffer(text),
            [b'$', filter @ ..] if channel == LOAD => Ok(Channel::Reading {
                slot: None,
                bytes: listing::program(machine, filter)?.into(),
                fault: None,
            }),
            [b'$', ..] => {
                let header = machine.run(|volume| volume.header_block())?;
                reading(machine, None, header)
            }
            [b'*', ..] if channel == LOAD => {
                let entries = machine.run(|volume| volume.directory())?.entries;
                let first = entries.iter().find(|entry| entry.file_type() == Some(FileType::Prg));
                let first = first.ok_or(Report::new(62))?;
                reading(machine, Some(first.slot), first.first)
            }
            _ => self.open_file(machine, &Wish::parse(channel, text)?),
        }
    }

    fn open_file(&self, machine: &mut impl Machine, wish: &Wish) -> Result<Channel> {
        let found = machine.run(|volume| lookup(volume, wish.name))?;
        let is_new_relative = found.is_none() && wish.record_length != 0;
        if wish.mode == Mode::Write || is_new_relative {
            return self.create(machine, wish, found);
        }
        let entry = found.ok_or(Report::new(62))?;
        if !entry.is_closed() && wish.mode != Mode::Modify {
            return Err(Report::new(60));
        }
        if wish.file_type.is_some_and(|wanted| Some(wanted) != entry.file_type()) {
            return Err(Report::new(64));
        }
        match (entry.record_length(), wish.mode) {
            (Some(_), Mode::Append) => Err(Report::new(64)),
            (Some(length), _) if ![0, length].contains(&wish.record_length) => Err(Report::new(50)),
            (Some(length), _) => Ok(Channel::Records(Records::new(entry.slot, length))),
            (None, _) if entry.file_type() == Some(FileType::Cbm) => Err(Report::new(64)),
            (None, Mode::Append) => {
                modify(machine, |volume| Stream::append(volume, &entry)).map(Channel::Writing)
            }
            (None, _) => reading(machine, Some(entry.slot), entry.first),
        }
    }

    fn create(
        &self,
        machine: &mut impl Machine,
        wish: &Wish,
        found: Option<Entry>,
    ) -> Result<Channel> {
        let is_pattern = names::is_pattern(wish.name);
        let file_type =
            wish.file_type.or(found.as_ref().and_then(Entry::file_type)).unwrap_or(FileType::Seq);
        match &found {
            Some(old) if self.is_open(old.slot) && !old.is_closed() => return Err(Report::new(60)),
            Some(old) if !old.is_closed() && !is_pattern => {}
            Some(old) if wish.replace => {
                if old.file_type() != Some(file_type)
                    || matches!(file_type, FileType::Rel | FileType::Cbm)
                {
                    return Err(Report::new(64));
                }
                return modify(machine, |volume| Stream::replace(volume, old))
                    .map(Channel::Writing);
            }
            _ if is_pattern => return Err(Report::new(33)),
            Some(_) => return Err(Report::new(63)),
            None => {}
        }
        modify(machine, |volume| {
            // An unclosed file gives way.
            volume.remove_all(found.as_slice())?;
            if file_type != FileType::Rel {
                return Stream::create(volume, wish.name, file_type).map(Channel::Writing);
            }
            let file = File::relative(wish.name, wish.record_length, Vec::new());
            let slot = volume.put(&file, Existing::Refuse)?.entry.slot;
            Ok(Channel::Records(Records::new(slot, wish.record_length)))
        })
    }
}

fn reading(machine: &mut impl Machine, slot: Option<Slot>, first: Location) -> Result<Channel> {
    match machine.run(|volume| volume.read_partly(first))? {
        (bytes, Some(fault)) if bytes.is_empty() => Err(fault.into()),
        (bytes, fault) => {
            Ok(Channel::Reading { slot, bytes: bytes.into(), fault: fault.map(Report::from) })
        }
    }
}
