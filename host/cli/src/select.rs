//! The files that the user means.

use std::collections::BTreeSet;

use anyhow::Result;
use halftrack_disk::fs::{Directory, Entry};
use halftrack_disk::petscii::{Charset, Names, Pattern, Spelling};

use crate::args::Global;
use crate::failure::Refusal;

/// Before a file's number in the directory. No name is spelt so.
pub const BY_NUMBER: &str = "\\#";

/// The files of a directory, or its scratched ones.
pub struct Files<'a> {
    pub entries: &'a [Entry],
    directory: &'a Directory,
    names: Names<'a>,
    charset: Charset,
    /// What lists them.
    command: &'static str,
}

impl<'a> Files<'a> {
    pub fn of(directory: &'a Directory, global: &Global) -> Self {
        Self::new(directory, &directory.entries, global, "halftrack dir")
    }

    pub fn scratched(directory: &'a Directory, global: &Global) -> Self {
        Self::new(directory, &directory.scratched, global, "halftrack dir --scratched")
    }

    fn new(
        directory: &'a Directory,
        entries: &'a [Entry],
        global: &Global,
        command: &'static str,
    ) -> Self {
        let names = Names::new(entries.iter().map(|entry| &entry.name[..]));
        Self { entries, directory, names, charset: global.charset(), command }
    }

    pub fn spell(&self, entry: &Entry) -> Spelling {
        let shown = if entry.geos().is_some() { Charset::Ascii } else { self.charset };
        self.names.spell(&entry.name, shown, self.charset)
    }

    /// A file's name as `dir` prints it.
    pub fn name(&self, entry: &Entry) -> String {
        self.spell(entry).name
    }

    /// The positions of the files that a name, a pattern or a number means.
    pub fn positions(&self, text: &str) -> Result<Vec<usize>> {
        if let Some(number) = text.strip_prefix(BY_NUMBER) {
            let number: usize =
                number.parse().map_err(|_| Refusal::usage("\\# needs a file's number"))?;
            return Ok(number
                .checked_sub(1)
                .filter(|&it| it < self.entries.len())
                .into_iter()
                .collect());
        }
        let pattern = Pattern::parse(text, self.charset);
        Ok(self.names.find(&pattern.map_err(|error| Refusal::usage(error.to_string()))?))
    }

    /// The files that any of these mean, in the directory's order. Each must mean some.
    pub fn all(&self, texts: &[String]) -> Result<Vec<Entry>> {
        let mut positions = BTreeSet::new();
        for text in texts {
            positions.extend(self.some(text)?);
        }
        Ok(positions.into_iter().map(|position| self.entries[position].clone()).collect())
    }

    pub fn one(&self, text: &str) -> Result<Entry> {
        match self.some(text)?[..] {
            [only] => Ok(self.entries[only].clone()),
            ref several => Err(Refusal::stopped(
                format!("\"{text}\" matches {} files, and this needs one", several.len()),
                format!(
                    "`{} --long` numbers them; the first is '{BY_NUMBER}{}'",
                    self.command,
                    several[0] + 1
                ),
            )),
        }
    }

    fn some(&self, text: &str) -> Result<Vec<usize>> {
        let found = self.positions(text)?;
        if !found.is_empty() {
            return Ok(found);
        }
        Err(match &self.directory.damage {
            Some(damage) => Refusal::stopped(
                format!("no file matches \"{text}\", but the directory is damaged: {damage}"),
                "`halftrack repair directory` finds files without it",
            ),
            None => Refusal::stopped(
                format!("no file matches \"{text}\""),
                format!("`{}` lists them", self.command),
            ),
        })
    }
}

/// Typed text as PETSCII.
pub fn typed(text: &str, global: &Global) -> Result<Vec<u8>> {
    global.charset().parse(text).map_err(|error| Refusal::usage(error.to_string()))
}
