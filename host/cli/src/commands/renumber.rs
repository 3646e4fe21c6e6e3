//! `halftrack renumber`.

use anyhow::{Result, bail};
use halftrack_drive::Error;

use crate::args::{self, Global};
use crate::connection::Connection;
use crate::report::Report;

/// Where DOS keeps the bytes that make it listen and talk: in the 1541's family
/// with the 2031 and the 1581, and in the other IEEE-488 drives.
const PLACES: [u16; 2] = [0x77, 0x0c];

#[derive(clap::Args)]
pub struct Args {
    /// The new device number
    #[arg(value_parser = args::unit)]
    pub number: u8,
}

pub async fn run(Args { number }: Args, global: &Global) -> Result<Report> {
    let addresses = |unit: u8| [0x20 | unit, 0x40 | unit];
    let job = async |link: &mut Connection<'_>| {
        match link.unit(number).status().await {
            Ok(_) if number == global.unit => return Ok(()),
            Ok(_) => bail!("another device already has the number {number}"),
            Err(Error::NoUnit(_) | Error::NoAnswer) => {}
            Err(error) => return Err(error.into()),
        }
        for place in PLACES {
            if link.drive().read_memory(place, 2).await? == addresses(global.unit) {
                link.drive().write_memory(place, &addresses(number)).await?;
                return Ok(link.unit(number).status().await.map(drop)?);
            }
        }
        bail!("this drive does not keep its number where Commodore's drives do")
    };
    Connection::open(global).await?.run(job).await?;
    let mut report = Report::default();
    report.line(format_args!("Drive {} is drive {number} until it is reset.", global.unit));
    report.field("unit", number);
    Ok(report)
}
