//! `halftrack cmd`.

use std::path::Path;

use anyhow::Result;
use halftrack_disk::dos::ImageDrive;
use halftrack_disk::fs::Location;
use halftrack_drive::{DosStatus, Drive, Error};

use super::status;
use crate::args::{self, Global};
use crate::confirm::{confirm, target};
use crate::connection::with_drive;
use crate::failure::Refusal;
use crate::hex::hex;
use crate::medium::ImageFile;
use crate::report::Report;
use crate::select::typed;

#[derive(clap::Args)]
pub struct Args {
    /// Such as "I0" or "N:NAME,ID". Letters go in either case, and \xNN is a raw byte
    text: String,
    /// First open channel 2 as a buffer that holds this block, for B-E, B-W, U2 and the like
    #[arg(long, value_name = "TRACK/SECTOR", value_parser = args::location)]
    buffer: Option<Location>,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let text = typed(&args.text, global)?;
    match text[..] {
        [] => {
            return Err(Refusal::usage("the command is empty; `halftrack status` shows the status"));
        }
        // DOS goes by the first letter: NEW, and DUPLICATE.
        [b'N', ..] => confirm(global, &format!("This erases {}", target(global))).await?,
        [b'D', ..] => confirm(global, "This overwrites one diskette with the other").await?,
        _ => {}
    }
    let answer = match &global.image {
        Some(path) => on_image(path, &text, args.buffer)?,
        None => {
            with_drive(global, async |drive| on_drive(drive, &text, args.buffer).await).await?.0
        }
    };
    let mut report = Report::default();
    match DosStatus::parse(&answer).filter(|_| !text.starts_with(b"M-R")) {
        Some(status) => {
            status::add(&mut report, &status);
            let restarts = matches!(text[..], [b'U', b'I' | b'J' | b'9' | b':', ..]);
            // After any other command that reaches the diskette, 73 is a refusal.
            let refused = status.code == 73 && !restarts && !text.starts_with(b"M-");
            report.failed = status.is_error() || refused;
        }
        None => {
            let data = hex(answer.strip_suffix(b"\r").unwrap_or(&answer));
            report.line(&data);
            report.field("data_hex", data);
        }
    }
    Ok(report)
}

async fn on_drive(drive: &mut Drive<'_>, text: &[u8], buffer: Option<Location>) -> Result<Vec<u8>> {
    if let Some(at) = buffer {
        let (_, status) = drive.read_plain(at.track, at.sector).await?;
        if status.is_error() {
            drive.close_buffer().await?;
            return Err(Error::Dos(status).into());
        }
    }
    let answer = drive.command(text).await?;
    drive.close_buffer().await?;
    Ok(answer)
}

fn on_image(path: &Path, text: &[u8], buffer: Option<Location>) -> Result<Vec<u8>> {
    let mut image = ImageFile::load(path)?;
    let mut drive = ImageDrive::new(image.file.volume.clone());
    if let Some(at) = buffer {
        drive.volume().block(at)?;
        drive.open(2, b"#");
        drive.command(format!("U1:2 0 {} {}", at.track, at.sector).as_bytes())?;
    }
    let status = drive.command(text).map_err(|error| Refusal::usage(error.to_string()))?;
    if *drive.volume() != image.file.volume {
        image.file.volume = drive.into_volume();
        image.save()?;
    }
    Ok(status.to_string().into())
}
