//! The files that commands take and make.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use halftrack_disk::{Format, Image, Output};

use crate::failure::Refusal;
use crate::report::note;

/// Loads an image by its content, and says so if its name tells otherwise.
pub fn load(path: &Path) -> Result<Image> {
    let (image, format) =
        Image::load(path).with_context(|| format!("cannot load {}", path.display()))?;
    if let Some(named) = Format::of_path(path).filter(|&named| named != format) {
        note(format_args!(
            "warning: {} is a {format} image, not a {named}, and is read as such; \
             rename it to .{} for other tools",
            path.display(),
            format.to_string().to_lowercase()
        ));
    }
    Ok(image)
}

/// Starts a file, which appears only when it is whole.
pub fn create(path: &Path, force: bool) -> Result<Output> {
    Output::create(path, force).map_err(|error| cannot_write(path, error))
}

pub fn cannot_write(path: &Path, error: io::Error) -> anyhow::Error {
    if error.kind() == ErrorKind::AlreadyExists {
        let what = format!("{} already exists", path.display());
        return Refusal::stopped(what, "choose another name, or replace it with --force");
    }
    anyhow::Error::new(error).context(format!("cannot write {}", path.display()))
}

/// Whether two paths lead to one existing file.
pub fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// An image that is yet to be made. Claiming it first makes a bad name fail
/// before the diskette has turned.
pub struct Destination {
    pub path: PathBuf,
    pub format: Format,
    force: bool,
}

impl Destination {
    pub fn claim(path: &Path, force: bool) -> Result<Self> {
        let format = Format::of_path(path).ok_or_else(|| {
            let name = path.display();
            Refusal::usage(format!(
                "the name {name} must end in .d64, .g64 or .nib, to pick a format"
            ))
        })?;
        if format == Format::Nbz {
            return Err(Refusal::usage("NBZ can be read but not written: use .nib or .g64"));
        }
        // The draft is dropped again, so that a killed process leaves none behind.
        create(path, force)?;
        Ok(Self { path: path.into(), format, force })
    }

    /// An image that is to be rewritten in its own format, whatever its name.
    pub fn replacing(path: &Path, format: Format) -> Result<Self> {
        create(path, true)?;
        Ok(Self { path: path.into(), format, force: true })
    }

    pub fn save(&self, image: &Image) -> Result<()> {
        let bytes = image.to_bytes(self.format);
        let mut output = create(&self.path, self.force)?;
        let saved = output.write_all(&bytes).and_then(|()| output.commit());
        saved.map_err(|error| cannot_write(&self.path, error))
    }
}
