//! `halftrack dir game.d64`: an image as a command's first argument stands for `--image`.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command};
use halftrack_jobs::disk::{DiskFile, ImageFormat, file_of};

/// Their first argument is a file of the PC already, or has nothing to do with a disk.
const OTHERS: &[&str] = &[
    "demo",
    "ui",
    "read",
    "batch",
    "note",
    "fixity",
    "export",
    "merge",
    "write",
    "verify",
    "convert",
    "compare",
    "catalog",
    "identify",
    "report",
    "flash",
    "sim",
    "completions",
    "man",
    "opencbm",
    "help",
];

pub fn parse(mut grammar: Command, mut words: Vec<OsString>) -> Result<ArgMatches, clap::Error> {
    let as_typed = grammar.try_get_matches_from_mut(&words);
    let line = Line::of(&grammar, &words);
    let Some((&first, rest)) = line.arguments.split_first() else { return as_typed };
    let command = line.command.first().copied().unwrap_or("help");
    if OTHERS.contains(&command) || line.options.contains(&"image") {
        return as_typed;
    }
    // One that is missing or yet to be made counts only where the word can be nothing else.
    let path = Path::new(&words[first]);
    if !(DiskFile::seems_one(path) || as_typed.is_err() && has_name_of_image(path)) {
        return as_typed;
    }
    let has_second = rest.iter().any(|&index| DiskFile::seems_one(words[index].as_ref()));
    if command == "put" {
        // Images are files too, which a large disk has room for.
        let is_target = has_name_of_image(path) && !line.options.contains(&"bridge");
        let has_second = has_second && rest.iter().any(|&it| has_name_of_image(words[it].as_ref()));
        if !is_target || rest.is_empty() || has_second {
            return as_typed;
        }
    } else if has_second {
        let what = format!("{command} works on one image at a time\n");
        return Err(clap::Error::raw(ErrorKind::TooManyValues, what));
    }
    words[first] = [OsStr::new("--image="), &words[first]].into_iter().collect();
    grammar.try_get_matches_from(words)
}

fn has_name_of_image(path: &Path) -> bool {
    ImageFormat::all_named(file_of(path)).next().is_some()
}

/// A command line up to any `--`, taken apart without judging it.
#[derive(Default)]
struct Line<'a> {
    command: Vec<&'a str>,
    /// By their IDs.
    options: Vec<&'a str>,
    /// The indices of the words that are neither of those, nor an option's value.
    arguments: Vec<usize>,
}

impl<'a> Line<'a> {
    fn of(grammar: &'a Command, words: &[OsString]) -> Self {
        let (mut line, mut command) = (Self::default(), grammar);
        let mut words = words.iter().map(|word| word.to_string_lossy()).enumerate().skip(1);
        while let Some((index, word)) = words.next().filter(|it| it.1 != "--") {
            let find = |is_it: &dyn Fn(&Arg) -> bool| {
                command.get_arguments().chain(grammar.get_arguments()).find(|it| is_it(it))
            };
            let takes_value = |option: &Arg| option.get_action().takes_values();
            let (option, has_value) = if let Some(long) = word.strip_prefix("--") {
                let name = long.split('=').next();
                (find(&|it| it.get_long() == name), long.contains('='))
            } else if let Some(letters) = word.strip_prefix('-') {
                // In a group such as -yi, all that follows the first with a value is that value.
                let valued = letters.char_indices().find_map(|(at, letter)| {
                    let option = find(&|it| it.get_short() == Some(letter) && takes_value(it))?;
                    Some((Some(option), at + letter.len_utf8() < letters.len()))
                });
                valued.unwrap_or_default()
            } else {
                match command.find_subcommand(&*word) {
                    Some(inner) => {
                        line.command.push(inner.get_name());
                        command = inner;
                    }
                    None => line.arguments.push(index),
                }
                continue;
            };
            line.options.extend(option.map(|it| it.get_id().as_str()));
            if option.is_some_and(takes_value) && !has_value {
                words.next();
            }
        }
        line
    }
}
