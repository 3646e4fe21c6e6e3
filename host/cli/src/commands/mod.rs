//! The commands: a file for each, and a line in this table.

mod bridges;
mod cmd;
mod convert;
mod demo;
mod detect;
mod dir;
mod doctor;
mod flash;
mod read;
mod reset;
mod rpm;
mod sim;
mod status;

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
