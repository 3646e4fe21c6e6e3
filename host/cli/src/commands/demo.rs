//! `halftrack demo`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use halftrack_disk::{Address, DiskId, DosError, SectorDisk, Status};
use halftrack_drive::ReadOptions;
use halftrack_sim::{Diskette, Options};

use super::read;
use crate::args::Global;
use crate::connection::Connection;
use crate::files::Destination;
use crate::listing;
use crate::report::{Report, note};

/// Track, sectors, and the error that a publisher might have put there.
const PROTECTION: [(u8, std::ops::Range<u8>, DosError); 6] = [
    (2, 5..6, DosError::NoHeader),
    (5, 0..21, DosError::NoSync),
    (9, 12..13, DosError::NoData),
    (23, 3..6, DosError::DataChecksum),
    (30, 7..8, DosError::HeaderChecksum),
    (35, 0..17, DosError::IdMismatch),
];

/// `10 PRINT "HELLO FROM HALFTRACK"`, with its load address.
const PROGRAM: &[u8] = b"\x01\x08\x1e\x08\x0a\x00\x99 \"HELLO FROM HALFTRACK\"\0\0\0";

#[derive(clap::Args)]
pub struct Args {
    /// Keep the result as this image
    out: Option<PathBuf>,
}

pub async fn run(args: Args, global: &Global) -> Result<Report> {
    let destination = args.out.map(|out| Destination::claim(&out, global.force)).transpose()?;
    let sample = sample().context("the sample diskette cannot be made")?;
    note("A simulated 1541 with a parallel cable holds a copy-protected sample diskette.");
    let mut bench = Options::new(Diskette::Tracks(sample.encode()));
    bench.unit = global.unit.clamp(8, 11);
    let mut options = ReadOptions::default();
    options.raw = destination.as_ref().is_some_and(|destination| destination.format.is_raw());
    let (dump, timing) =
        read::archive(Connection::to_bench(bench, global).await?, &options).await?;
    ensure!(dump.sectors == sample, "what was read differs from the sample diskette");

    let mut report = Report::default();
    listing::add(&mut report, &dump.sectors.directory(), &listing::Options::default(), global)?;
    report.line("");
    read::describe(&mut report, &dump, &timing);
    report.line("Every byte and every error matches the sample diskette.");
    if let Some(destination) = destination {
        read::save(&mut report, dump, &destination)?;
    }
    // These errors are what the demo set out to find.
    report.flawed = false;
    Ok(report)
}

/// A diskette with one program, on track 17 sector 0.
fn sample() -> Option<SectorDisk> {
    let mut disk = SectorDisk::formatted(b"HALFTRACK DEMO", DiskId(*b"HT"));
    let mut put = |track: u8, sector: u8, offset: usize, bytes: &[u8]| {
        let block = &mut disk.sector_mut(Address::new(track, sector)?)?.data;
        block.get_mut(offset..offset + bytes.len()).map(|part| part.copy_from_slice(bytes))
    };
    put(17, 0, 1, &[PROGRAM.len() as u8 + 1])?;
    put(17, 0, 2, PROGRAM)?;
    put(18, 0, 4 * 17, &[20, 0xfe])?;
    put(18, 1, 2, &[0x82, 17, 0])?;
    put(18, 1, 5, &[0xa0; 16])?;
    put(18, 1, 5, b"HELLO")?;
    put(18, 1, 30, &[1])?;
    for (track, sectors, error) in PROTECTION {
        for sector in sectors {
            disk.sector_mut(Address::new(track, sector)?)?.status = Status::Bad(error);
        }
    }
    Some(disk)
}
