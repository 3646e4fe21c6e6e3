//! The built-in DOS's disk controller. It takes the ROM's time over a job, but
//! decodes the surface directly instead of through the read circuit.

use halftrack_disk::{Address, Block, DiskId, HalfTrack, Status, Track, TrackNo};

use super::channels::Channels;
use crate::drive::board::{Board, DISK_VIA};
use crate::drive::cpu::Memory;
use crate::drive::mechanics::Stepper;

/// The controller's interrupt.
pub const TICK_US: f64 = 14_850.0;

// The zero page, as the ROM uses it.
const MASTER_ID: usize = 0x12;
const DISK_CHANGED: usize = 0x1c;
const LAST_SENSOR: usize = 0x1e;
const DRIVE_STATE: usize = 0x20;
const CURRENT_TRACK: usize = 0x22;
const ACTIVE_DRIVE: usize = 0x3e;
const COUNTDOWN: usize = 0x48;

const RUNNING: u8 = 0x20;
const RUNNING_ON: u8 = 0x10;
const MOTOR: u8 = 0x04;
const LED: u8 = 0x08;
const WRITABLE: u8 = 0x10;

pub fn initialise(board: &mut Board) {
    board.ram[ACTIVE_DRIVE] = 0xff;
    note_disk_change(board);
}

pub fn note_disk_change(board: &mut Board) {
    board.ram[DISK_CHANGED] = 1;
}

/// Watches the write-protect sensor, and stops the motor when its run-on is over.
pub fn tick(board: &mut Board) {
    let sensor = board.read(DISK_VIA) & WRITABLE;
    if std::mem::replace(&mut board.ram[LAST_SENSOR], sensor) != sensor {
        note_disk_change(board);
    }
    if board.ram[ACTIVE_DRIVE] & 0x80 != 0 || board.ram[DRIVE_STATE] & RUNNING_ON == 0 {
        return;
    }
    board.ram[COUNTDOWN] = board.ram[COUNTDOWN].wrapping_sub(1);
    if board.ram[COUNTDOWN] == 0 {
        let port = board.read(DISK_VIA);
        board.write(DISK_VIA, port & !(MOTOR | LED));
        (board.ram[DRIVE_STATE], board.ram[ACTIVE_DRIVE]) = (0, 0xff);
    }
}

/// Takes the master ID from track 18. Returns the time that it took.
pub fn initialise_disk(board: &mut Board, channels: &mut Channels) -> f64 {
    let (track, us) = visit(board, TrackNo::DIRECTORY);
    match DiskId::majority(track.headers()) {
        Some(id) => {
            board.ram[MASTER_ID..][..2].copy_from_slice(&id.0);
            board.ram[DISK_CHANGED] = 0;
        }
        None => channels.report((if track.syncs().is_empty() { 21 } else { 20 }, 18, 0)),
    }
    us
}

/// Reads a sector and reports any error. Returns its data, and the time that it took.
pub fn read(board: &mut Board, address: Address, channels: &mut Channels) -> (Block, f64) {
    let initialising_us =
        if board.ram[DISK_CHANGED] != 0 { initialise_disk(board, channels) } else { 0.0 };
    if board.ram[DISK_CHANGED] != 0 {
        channels.report((74, 0, 0));
        return ([0; 256], initialising_us);
    }
    let (track, us) = visit(board, address.track());
    let master = DiskId([board.ram[MASTER_ID], board.ram[MASTER_ID + 1]]);
    let sector = track.decode(address.track(), Some(master)).swap_remove(address.sector().into());
    if let Status::Bad(error) = sector.status {
        channels.report((error.number().unwrap_or(74), address.track().get(), address.sector()));
    }
    (sector.data, initialising_us + us)
}

/// Starts the motor and moves the head. Returns the track, and the time that it took.
fn visit(board: &mut Board, number: TrackNo) -> (Track, f64) {
    let position = HalfTrack::from(number);
    let head = &mut board.circuit.head;
    let spin_up_ticks = if head.spindle.is_on() { 0 } else { 60 };
    let step_ticks = head.stepper.head.get().abs_diff(position.get());
    head.place(position);
    let track = head.surface.as_ref().and_then(|surface| surface.track(position));

    board.write(DISK_VIA, number.density().get() << 5 | MOTOR | Stepper::phase_of(position));
    board.ram[CURRENT_TRACK] = number.get();
    (board.ram[DRIVE_STATE], board.ram[ACTIVE_DRIVE], board.ram[COUNTDOWN]) =
        (RUNNING | RUNNING_ON, 0, 0xff);
    // Half a revolution passes, on average, before the sector comes.
    let us = f64::from(spin_up_ticks + u32::from(step_ticks)) * TICK_US + 100_000.0;
    (track.unwrap_or_else(|| Track::new(Vec::new(), number.density())), us)
}
