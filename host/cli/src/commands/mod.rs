//! The commands: a file for each, and a line in this table.

mod bridges;
mod cmd;
pub mod convert;
mod copy;
mod demo;
mod detect;
mod dir;
mod doctor;
mod erase;
mod fault;
mod flash;
mod format;
mod mend;
mod read;
mod reset;
mod rpm;
mod scan;
mod sim;
mod status;
mod verify;
mod write;

use anyhow::Result;
use clap::Subcommand;

use crate::args::Global;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Archive a sample diskette on the virtual bench
    Demo(demo::Args),
    /// Read the diskette into an image
    Read(read::Args),
    /// Write an image to the diskette, and verify it
    Write(write::Args),
    /// Compare the diskette with an image
    Verify(verify::Args),
    /// Copy a diskette, with one drive or two
    Copy(copy::Args),
    /// Format the diskette, and verify it
    Format(format::Args),
    /// Erase every track and half-track
    Erase(erase::Args),
    /// Show errors and copy protection, track by track
    Scan(scan::Args),
    /// Give sectors an error, keeping their data
    Fault(fault::Args),
    /// Make sectors with errors readable again, keeping their data
    Mend(mend::Args),
    /// List the directory
    Dir,
    /// Show the drive's error channel
    Status,
    /// Send a DOS command
    Cmd(cmd::Args),
    /// List the drives on the bus
    Detect,
    /// Reset every drive on the bus
    Reset,
    /// Check the bridge, each wire, the drive and its speed. This resets the bus
    Doctor,
    /// Show the drive's speed, revolution by revolution
    Rpm(rpm::Args),
    /// Convert an image to another format
    Convert(convert::Args),
    /// List the bridges that are attached
    Bridges(bridges::Args),
    /// Install firmware on a bridge
    Flash(flash::Args),
    /// Serve the virtual bench on a pseudo-terminal
    Sim(sim::Args),
}

impl Command {
    pub async fn run(self, global: &Global) -> Result<Report> {
        match self {
            Self::Demo(args) => demo::run(args, global).await,
            Self::Read(args) => read::run(args, global).await,
            Self::Write(args) => write::run(args, global).await,
            Self::Verify(args) => verify::run(args, global).await,
            Self::Copy(args) => copy::run(args, global).await,
            Self::Format(args) => format::run(args, global).await,
            Self::Erase(args) => erase::run(args, global).await,
            Self::Scan(args) => scan::run(args, global).await,
            Self::Fault(args) => fault::run(args, global).await,
            Self::Mend(args) => mend::run(args, global).await,
            Self::Dir => dir::run(global).await,
            Self::Status => status::run(global).await,
            Self::Cmd(args) => cmd::run(args, global).await,
            Self::Detect => detect::run(global).await,
            Self::Reset => reset::run(global).await,
            Self::Doctor => doctor::run(global).await,
            Self::Rpm(args) => rpm::run(args, global).await,
            Self::Convert(args) => convert::run(&args, global),
            Self::Bridges(args) => bridges::run(args).await,
            Self::Flash(args) => flash::run(args, global).await,
            Self::Sim(args) => sim::run(args, global).await,
        }
    }
}
