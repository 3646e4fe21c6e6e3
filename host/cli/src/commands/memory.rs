//! `halftrack memory`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use halftrack_drive::{DosStatus, Error};

use super::status;
use crate::args::{self, Global};
use crate::connection::with_drive;
use crate::failure::Refusal;
use crate::report::{Report, count};
use crate::{files, hex};

const ADDRESS_SPACE: usize = 0x1_0000;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the drive's memory, or save it
    Dump {
        /// In hexadecimal
        #[arg(value_parser = args::address)]
        first: u16,
        /// [default: 255 bytes further on]
        #[arg(value_parser = args::address)]
        last: Option<u16>,
        /// Save the bytes to this file
        #[arg(short, long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Put bytes into the drive's memory
    Load {
        /// In hexadecimal
        #[arg(value_parser = args::address)]
        address: u16,
        /// Such as a9 00 60
        #[arg(required_unless_present = "from", conflicts_with = "from")]
        bytes: Vec<String>,
        /// Take the bytes from this file, which has no load address
        #[arg(long, value_name = "FILE")]
        from: Option<PathBuf>,
    },
    /// Call code in the drive, and wait for it to return
    Run {
        /// In hexadecimal
        #[arg(value_parser = args::address)]
        address: u16,
    },
}

pub async fn run(command: Command, global: &Global) -> Result<Report> {
    let mut report = Report::default();
    match command {
        Command::Dump { first, last, out } => {
            let Some(span) = last.unwrap_or(first.saturating_add(255)).checked_sub(first) else {
                return Err(Refusal::usage("the last address lies before the first"));
            };
            out.as_deref().map(|path| files::create(path, global.force)).transpose()?;
            let length = usize::from(span) + 1;
            let (bytes, _) =
                with_drive(global, async |drive| Ok(drive.read_memory(first, length).await?))
                    .await?;
            report.field("address", first);
            match out {
                Some(path) => files::save_and_report(&mut report, &path, &bytes, global.force)?,
                None => hex::dump(&mut report, first.into(), &bytes, global.charset()),
            }
        }
        Command::Load { address, bytes, from } => {
            let bytes = match from {
                Some(path) => files::read(&path)?,
                None => hex::bytes(&bytes.join(" ")).map_err(Refusal::usage)?,
            };
            let size = count(bytes.len(), "byte");
            let fits = usize::from(address) + bytes.len() <= ADDRESS_SPACE;
            ensure!(fits, "{size} from ${address:04x} would run past $ffff");
            with_drive(global, async |drive| Ok(drive.write_memory(address, &bytes).await?))
                .await?;
            report.line(format_args!("Loaded {size} at ${address:04x}."));
            report.field("address", address);
            report.field("bytes", bytes.len());
        }
        Command::Run { address } => {
            // The CR keeps DOS from taking a byte of the address for the command's end.
            let text = [b"M-E", &address.to_le_bytes()[..], b"\r"].concat();
            let (answer, _) =
                with_drive(global, async |drive| Ok(drive.command(&text).await?)).await?;
            let status = DosStatus::parse(&answer).ok_or(Error::NoAnswer)?;
            status::add(&mut report, &status);
            report.failed = status.is_error();
        }
    }
    Ok(report)
}
