//! Commodore files on the PC: plain, as text, or in a CVT or P00 container.

use std::ffi::OsStr;
use std::path::Path;

use halftrack_disk::P00;
use halftrack_disk::fs::{self, Entry, Existing, File, FileType, FsError, Volume};
use halftrack_disk::petscii::{self, Charset, HostNames};

use super::entries::{file_type, named_type, typed};
use super::{Commodore, Medium};
use crate::files::content::{Content, ListOptions};
use crate::files::copying::{Form, PutOptions};
use crate::files::listing;
use crate::files::system::{Copying, Exported};
use crate::{Context, Error, Refusal, Result};

const NAME_LENGTH: usize = 16;
/// The GEOS types whose content is that of any other file: BASIC and data.
const PLAIN_GEOS_TYPES: [u8; 2] = [1, 3];
/// Where a CVT file has its name.
const CVT_NAME: std::ops::Range<usize> = 3..3 + NAME_LENGTH;

/// How one file is kept on the PC.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Container {
    None,
    Cvt,
    P00,
    Text(Charset),
}

impl Container {
    fn of(entry: &Entry, form: Form) -> Self {
        match (form, entry.file_type()) {
            (Form::Text(charset), _) => Self::Text(charset),
            (Form::Raw, _) => Self::None,
            _ if entry.geos().is_some() => Self::Cvt,
            (_, Some(FileType::Cbm) | None) => Self::None,
            (Form::P00, _) | (_, Some(FileType::Rel)) => Self::P00,
            _ => Self::None,
        }
    }
}

/// A name on the PC. That of a GEOS file is ASCII.
pub fn on_host(taken: &mut HostNames, entry: &Entry, extension: &str) -> String {
    let claim = if entry.geos().is_some() { HostNames::claim_ascii } else { HostNames::claim };
    claim(taken, &entry.name, extension)
}

pub fn in_p00(file: &File) -> Vec<u8> {
    P00 { name: &file.name, record_length: file.record_length, data: &file.data }.to_bytes()
}

pub enum Imported {
    File(File),
    Cvt(Vec<u8>),
}

impl Copying for Commodore<'_> {
    type Imported = Imported;

    fn host_name(&self, entry: &Entry, form: Form, taken: &mut HostNames) -> Result<String> {
        let kind = entry.file_type().map_or("bin".into(), |it| it.name().to_lowercase());
        Ok(match Container::of(entry, form) {
            Container::None => on_host(taken, entry, &kind),
            // The true name is inside, so this one may as well be easy to read.
            Container::Cvt => taken.claim(&entry.name.to_ascii_uppercase(), "cvt"),
            Container::P00 => on_host(taken, entry, &format!("{}00", &kind[..1])),
            Container::Text(_) => on_host(taken, entry, "txt"),
        })
    }

    async fn export(&mut self, entry: &Entry, form: Form) -> Result<Exported> {
        let container = Container::of(entry, form);
        let read = |volume: &Volume| match container {
            Container::None => Ok(volume.get(entry)?.data),
            Container::Cvt => volume.get_cvt(entry),
            Container::P00 => Ok(in_p00(&volume.get(entry)?)),
            Container::Text(set) => Ok(petscii::decode_text(&volume.get(entry)?.data, set).into()),
        };
        let is_torn = entry.geos().is_some() && container != Container::Cvt;
        let loss = is_torn.then(|| "is a GEOS file, which only CVT keeps whole".into());
        Ok(Exported { bytes: self.look(read).await?, loss, load_address: None })
    }

    async fn content(&mut self, entry: &Entry, options: ListOptions) -> Result<Content> {
        if entry.geos().is_some_and(|it| it.vlir || !PLAIN_GEOS_TYPES.contains(&it.file_type))
            && options.basic.is_none()
            && let Some(info) = self.geos_info(entry).await?
        {
            return Ok(Content::Text { text: info.lines().join("\n") + "\n" });
        }
        let file = self.look(|volume| volume.get(entry)).await?;
        if file.file_type == FileType::Prg || options.basic.is_some() {
            return Content::of_prg(&file.data, options, self.context);
        }
        Ok(Content::of_text(&file.data, file.record_length, options))
    }

    fn may_lack_data(&self) -> bool {
        matches!(&self.medium, Medium::Image(disk, file) if file.is_incomplete && disk.tracks.is_empty())
    }

    fn import(
        path: &Path,
        bytes: &[u8],
        options: &PutOptions,
        context: &Context,
    ) -> Result<(Vec<u8>, Imported, Option<String>)> {
        let given_type = options.file_type.as_deref().map(named_type).transpose()?;
        let given_name = options.name.as_deref().map(|name| typed(name, context)).transpose()?;
        if given_type.is_none_or(|it| it == FileType::Prg)
            && let Some((source, warning)) = listing::parse(path, bytes, options)?
        {
            let name =
                given_name.map_or_else(|| own_name(path.file_stem(), context.charset), Ok)?;
            let program = source.tokenise(options.basic, options.address)?;
            let is_guess =
                options.basic.is_none() && options.address.or(source.load_address).is_none();
            let later = is_guess.then(|| source.beyond_basic_2()).flatten().map(|(line, word)| {
                format!(
                    "{} is stored as BASIC 2, which lacks the {word} in line {line}; \
                     --basic names another",
                    path.display()
                )
            });
            let warning = warning.into_iter().chain(later).reduce(|a, b| format!("{a}; {b}"));
            let file = File::new(&name, FileType::Prg, program);
            return Ok((padded(&name)?, Imported::File(file), warning));
        }
        if options.basic.is_some() {
            return Err(Error::usage("--basic makes a file of type prg"));
        }
        if options.address.is_some() {
            return Err(Error::usage(
                "a program has its address in its first two bytes, not --address",
            ));
        }
        if !options.raw && fs::is_cvt(bytes) {
            let mut bytes = bytes.to_vec();
            if let Some(name) = given_name {
                bytes[CVT_NAME].copy_from_slice(&padded(&name)?);
            }
            return Ok((bytes[CVT_NAME].into(), Imported::Cvt(bytes), None));
        }
        let file = plain_file(path, bytes, (given_name, given_type), options, context.charset)?;
        Ok((padded(&file.name)?, Imported::File(file), None))
    }

    async fn duplicate(&mut self, entry: &Entry, name: &str, replace: bool) -> Result<Entry> {
        let name = typed(name, self.context)?;
        let whole_name = padded(&name)?;
        self.prepare_to_allocate().await?;
        let read = self.look(|volume| {
            if entry.geos().is_none() {
                let mut file = volume.get(entry)?;
                file.name.clone_from(&name);
                return Ok(Imported::File(file));
            }
            let mut cvt = volume.get_cvt(entry)?;
            cvt[CVT_NAME].copy_from_slice(&whole_name);
            Ok(Imported::Cvt(cvt))
        });
        let file = read.await?;
        Ok(self.store(&whole_name, &file, replace).await?.0)
    }

    async fn store(
        &mut self,
        _: &[u8],
        file: &Imported,
        replace: bool,
    ) -> Result<(Entry, Option<String>)> {
        let existing = if replace { Existing::Replace } else { Existing::Refuse };
        self.prepare_to_allocate().await?;
        let stored = self.change(|volume| match file {
            Imported::File(file) => volume.put(file, existing),
            Imported::Cvt(bytes) => volume.put_cvt(bytes, existing),
        });
        stored.await.map(|it| (it.entry, it.forced.map(|forced| forced.to_string())))
    }
}

/// Name and type come from what is given, from a P00 container, or from the path.
fn plain_file(
    path: &Path,
    bytes: &[u8],
    (given_name, given_type): (Option<Vec<u8>>, Option<FileType>),
    options: &PutOptions,
    charset: Charset,
) -> Result<File> {
    let extension = path.extension().and_then(|it| it.to_str()).unwrap_or_default();
    let container = if options.raw { None } else { P00::parse(bytes)? };
    let by_letter = |it: &FileType| extension.to_uppercase().starts_with(&it.name()[..1]);
    let by_extension = match &container {
        Some(container) if container.record_length > 0 => Some(FileType::Rel),
        Some(_) => FileType::ALL[..5].iter().copied().find(by_letter),
        None if options.text.is_some() && extension.eq_ignore_ascii_case("txt") => {
            Some(FileType::Seq)
        }
        None => file_type(extension).ok(),
    };
    let name = match (given_name, &container) {
        (Some(name), _) => name,
        (None, Some(container)) => container.name.to_vec(),
        (None, None) => {
            let own = if by_extension.is_some() { path.file_stem() } else { path.file_name() };
            own_name(own, charset)?
        }
    };
    let record_length = options.record_length.or(container.as_ref().map(|it| it.record_length));
    let data = match (container, options.text) {
        (Some(container), _) => container.data.to_vec(),
        (None, Some(charset)) => petscii::encode_text(bytes, charset)?,
        (None, None) => bytes.to_vec(),
    };
    let usual = if options.text.is_some() { FileType::Seq } else { FileType::Prg };
    let implied = options.record_length.map(|_| FileType::Rel).or(by_extension);
    match (given_type.or(implied).unwrap_or(usual), record_length) {
        (FileType::Rel, Some(length @ 1..)) => Ok(File::relative(&name, length, data)),
        (FileType::Rel, _) => Err(Error::usage("a relative file needs --record-length")),
        _ if options.record_length.is_some() => {
            Err(Error::usage("only a relative file has a --record-length"))
        }
        (file_type, _) => Ok(File::new(&name, file_type, data)),
    }
}

/// The name that a part of a host file's stands for.
fn own_name(part: Option<&OsStr>, charset: Charset) -> Result<Vec<u8>> {
    let name = petscii::name_of_host_file(&part.unwrap_or_default().to_string_lossy(), charset);
    Ok(name.map_err(Refusal::unfit_name)?)
}

/// A name as the directory holds it.
fn padded(name: &[u8]) -> Result<Vec<u8>> {
    if !(1..=NAME_LENGTH).contains(&name.len()) {
        return Err(Refusal::unfit_name(FsError::NameLength(name.len())).into());
    }
    Ok([name, &[0xa0; NAME_LENGTH][name.len()..]].concat())
}
