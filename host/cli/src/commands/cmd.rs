//! `halftrack cmd`.

use anyhow::Result;
use halftrack_disk::petscii;
use halftrack_drive::DosStatus;

use super::status;
use crate::args::Global;
use crate::connection::with_drive;
use crate::failure::Refusal;
use crate::listing::hex;
use crate::report::Report;

#[derive(clap::Args)]
pub struct Args {
    /// Such as "I0" or "N:NAME,ID". Letters go in either case, and \xNN is a raw byte
    text: String,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let text = petscii::parse(&args.text).map_err(|error| Refusal::usage(error.to_string()))?;
    if text.is_empty() {
        return Err(Refusal::usage("the command is empty; `halftrack status` shows the status"));
    }
    let (answer, _) = with_drive(global, async |drive| Ok(drive.command(&text).await?)).await?;
    let mut report = Report::default();
    match DosStatus::parse(&answer).filter(|_| !text.starts_with(b"M-R")) {
        Some(status) => {
            status::add(&mut report, &status);
            report.failed = status.is_error();
        }
        None => {
            let data = hex(answer.strip_suffix(b"\r").unwrap_or(&answer));
            report.line(&data);
            report.field("data_hex", data);
        }
    }
    Ok(report)
}
