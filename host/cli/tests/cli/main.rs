//! The command line's contract, through the real program.

mod doctor;
mod failures;
mod protection;
mod reading;
mod writing;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use halftrack_disk::{Address, DiskId, DosError, Format, Image, SectorDisk, Status};
use serde_json::Value;
use tempfile::TempDir;

/// A folder to run the program in.
struct Desk(TempDir);

#[derive(Debug)]
struct Run {
    code: i32,
    out: String,
    err: String,
}

impl Desk {
    /// It holds `good.d64`, and `bad.d64` with error 23 on track 17 sector 4.
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        let mut disk = SectorDisk::formatted(b"DESK", DiskId(*b"D1"));
        disk.sector_mut(Address::new(17, 4).unwrap()).unwrap().data = [0x5a; 256];
        desk.put("good.d64", &Image::Sectors(disk.clone()).to_bytes(Format::D64));
        let sector = disk.sector_mut(Address::new(17, 4).unwrap()).unwrap();
        sector.status = Status::Bad(DosError::DataChecksum);
        desk.put("bad.d64", &Image::Sectors(disk).to_bytes(Format::D64));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs the program with arguments that hold no spaces, and checks its exit status.
    #[track_caller]
    fn run(&self, code: i32, line: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_halftrack"));
        // No test may reach a bridge that happens to be attached.
        command.env("HALFTRACK_BRIDGE", "sim:none,fault=no-drive");
        let output = command.args(line.split(' ')).current_dir(&self.0).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let run = Run {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        };
        assert_eq!(run.code, code, "{line}: {run:#?}");
        run
    }

    #[track_caller]
    fn json(&self, code: i32, line: &str) -> Value {
        serde_json::from_str(&self.run(code, &format!("--json {line}")).out).unwrap()
    }

    /// Checks that a command fails with a cause and a hint.
    #[track_caller]
    fn fails(&self, line: &str, cause: &str, hint: &str) {
        let run = self.run(1, line);
        let (error, advice) = run.err.split_once("try: ").unwrap_or((&run.err, ""));
        assert!(error.contains(cause) && advice.contains(hint), "{line}: {run:#?}");
        assert_eq!(run.out, "");
    }
}
