//! The time during which our code, not DOS, runs the drive.

use std::collections::VecDeque;

use halftrack_disk::{Density, HalfTrack, Period, TrackNo};
use halftrack_protocol::MAX_CAPTURE_US;

use crate::bridge::tracks::SerialState;
use crate::bridge::tracks::xum::{self, Wire, XumState};
use crate::code::{self, asm, kernel};
use crate::locate::Witness;
use crate::model::Board;
use crate::reading::Pending;
use crate::steady::{SPIN_UP_US, Settling};
use crate::{Activity, Drive, Error, Progress, Result, Transfer};

/// DOS starts the code of an M-E command within this time, interrupts included.
pub const EXECUTE_US: u32 = 5_000;
/// For the kernel to start, or to reach its command loop.
const KERNEL_US: u32 = 200;
/// Enough to reach the stop from track 42.5.
const BUMP_HALF_STEPS: i8 = 84;
/// A drive with a sensor for track 1 looks at it after so many.
const HOMING_HALF_STEPS: i8 = 4;

const BUS: u16 = 0x1800;
const JUMPERS: u8 = 0x60;
pub const MECHANISM: u16 = 0x1c00;
pub const WRITABLE: u8 = 0x10;
const DOS_STATE: u16 = 0x20;
const DOS_STEPPING: u8 = 0x40;

/// What a session may do. Code that can write is sent only to write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Reading, with every byte timed as closely as the cable allows.
    Inspect,
    Write,
    /// Writing within a track, which scripts do on either cable.
    Patch,
}

impl Access {
    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::Patch)
    }
}

/// Commands are queued, so its fields tell how things will stand once those have run.
///
/// If it is dropped while our code still runs, the bridge is marked for recovery.
pub struct Session<'a, 'b> {
    pub drive: &'a mut Drive<'b>,
    pub board: &'static Board,
    pub access: Access,
    /// Where the head is, if that is known.
    pub position: Option<HalfTrack>,
    /// The stepper's coil. Whole tracks lie on the even ones.
    pub phase: u8,
    /// The half-steps by which the first track that was found lies off its place.
    pub aside: i8,
    /// Where that was.
    pub witness: Option<Witness>,
    pub settling: Settling,
    /// When the motor started, on the bridge's clock.
    pub motor_on_us: u64,
    /// Whether a reading only tries the speed, and is not worth completing.
    pub is_trial: bool,
    pub period: Period,
    pub protected: bool,
    pub transfer: Transfer,
    /// Half-steps inward since the start.
    pub travel: i32,
    pub pending: VecDeque<Pending>,
    pub serial: SerialState,
    /// Only if the adapter is one.
    pub xum: Option<XumState>,
    /// Whether tracks will be read again and voted on, so that one reading need not be whole.
    pub voting: bool,
    /// Whether the next reading is to be whole all the same.
    pub wants_whole: bool,
    /// Whether another capture follows one that was too short, or at the wrong density.
    pub can_read_again: bool,
    /// The innermost track that the head may be left on.
    pub last_rest: TrackNo,
    /// Whether DOS has the drive back.
    has_left: bool,
}

impl Drop for Session<'_, '_> {
    fn drop(&mut self) {
        if !self.has_left {
            self.drive.abandon();
        }
    }
}

impl<'a, 'b> Session<'a, 'b> {
    /// Starts the motor, and uploads a program while that spins up.
    pub async fn start(
        drive: &'a mut Drive<'b>,
        access: Access,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<Self> {
        let board = drive.board().await?;
        if access == Access::Inspect && drive.bridge.is_xum1541() {
            return Err(Error::NeedsOwnBridge("timing each byte, as an Apple II diskette takes,"));
        }
        if access.writes() && drive.read_byte(MECHANISM).await? & WRITABLE == 0 {
            return Err(Error::WriteProtected);
        }
        drive.post_execute(asm::spin_up::START, board.spin_up).await?;
        drive.await_dos().await?;
        let motor_on_us = drive.bridge.now_us();
        let steady_us = motor_on_us.saturating_add(SPIN_UP_US[0]);
        let transfer = drive.choose_cable(board, access, progress).await?;
        // DOS reports a bump as done before it has moved the head.
        for _ in 0..200 {
            if drive.read_byte(DOS_STATE).await? & DOS_STEPPING == 0 {
                break;
            }
        }
        let mechanism = drive.read_byte(MECHANISM).await?;

        let wire = drive.choose_wire(transfer, access).await?;
        let scripted = transfer == Transfer::Serial && access.writes() && wire.is_none();
        let jumpers = if scripted { drive.read_byte(BUS).await? & JUMPERS } else { 0 };
        if access == Access::Write {
            drive.mechanics = drive.mechanics.for_writing(transfer);
        }
        let program = match wire {
            Some(wire) => xum::program(board, wire, access),
            None => code::choose(board, transfer, access),
        };
        let program = code::program(program, drive.mechanics);
        let start = if board.needs_frame { drive.post_frame().await? } else { asm::loader::START };
        if wire.is_some() {
            drive.post_xum1541_loader(&program, start).await?;
        } else {
            drive.post_memory(asm::loader::ORIGIN, &code::loader_for(&program)).await?;
            drive.post_execute(start, &[]).await?;
            drive.bridge.post_pause(Activity::Bus, EXECUTE_US).await?;
        }
        let mut session = Self {
            drive,
            board,
            access,
            position: None,
            phase: mechanism & 3,
            aside: 0,
            witness: None,
            settling: Settling::new(),
            motor_on_us,
            is_trial: false,
            period: Period::UNKNOWN,
            protected: mechanism & WRITABLE == 0,
            transfer,
            travel: 0,
            pending: VecDeque::new(),
            serial: SerialState::new(jumpers),
            xum: wire.map(XumState::new),
            voting: false,
            wants_whole: false,
            can_read_again: false,
            last_rest: TrackNo::LAST_STANDARD,
            has_left: false,
        };
        session.feed(Activity::Bus, &program).await?;
        session.drive.bridge.post_pause(Activity::Bus, KERNEL_US).await?;
        if wire == Some(Wire::Srq) {
            session.command(asm::xum_srq_reader::PREPARE, 0, 0, 0).await?;
        }

        // A reset can leave the rotor opposite the live coil, where it feels no
        // pull. A step to the next coil catches it.
        if session.phase.is_multiple_of(2) {
            session.step(1).await?;
        }
        session.step(-1).await?;
        if transfer == Transfer::Srq {
            session.test_srq().await?;
        }
        session.drive.bridge.post_pause_until(Activity::SpinUp, steady_us).await?;
        session.finish().await?;
        Ok(session)
    }

    /// Passes on a job's result, once the drive is back with DOS. After a failure of
    /// the link or of our code, the drive gets there by itself.
    pub async fn end<T>(mut self, result: Result<T>) -> Result<T> {
        match &result {
            Err(Error::Unreliable | Error::CodeStopped)
                if self.xum.as_ref().is_some_and(|it| it.wire() == Wire::S2) =>
            {
                self.drive.s2_failures = self.drive.s2_failures.saturating_add(1);
                return result;
            }
            Err(error) if error.is_transient() || matches!(error, Error::Io(_)) => return result,
            Err(Error::HeadLost) => self.position = None,
            _ => {}
        }
        let left = self.leave().await;
        result.and_then(|value| left.map(|()| value))
    }

    /// Returns the drive to DOS, with the head on a whole track and the motor off.
    async fn leave(&mut self) -> Result<()> {
        self.finish().await?;
        // The next session begins with half a step inward, and trusts DOS's tracks most.
        let rest = self.position.map(|position| position.track().min(self.last_rest));
        let outward =
            rest.map_or(Ok(-((self.phase & 1) as i8)), |rest| self.steps_to(rest.into()))?;
        let track = rest.map_or(0, TrackNo::get);
        self.command(kernel::LEAVE, outward, 0, track).await?;
        self.drive.await_dos().await?;
        self.has_left = true;
        Ok(())
    }

    /// Runs the head to track 1: until a sensor shows that, or against the outer stop.
    pub async fn bump(&mut self) -> Result<()> {
        (self.position, self.witness, self.aside) = (None, None, 0);
        let stages = (BUMP_HALF_STEPS / HOMING_HALF_STEPS) as u8;
        let homing_us = u32::from(stages + 1) * self.move_us(HOMING_HALF_STEPS);
        if self.board.needs_frame && homing_us <= MAX_CAPTURE_US {
            self.command(asm::frame_1571::HOME, -(self.phase as i8), 0, stages).await?;
            self.order_answer(homing_us).await?;
        } else {
            self.step(-BUMP_HALF_STEPS - self.phase as i8).await?;
        }
        self.position = Some(TrackNo::FIRST.into());
        self.finish().await
    }

    /// The half-steps from the head to a position.
    pub fn steps_to(&self, target: HalfTrack) -> Result<i8> {
        Ok(target.get() as i8 - self.position.ok_or(Error::HeadLost)?.get() as i8)
    }

    /// Queues a move of the head.
    pub async fn step(&mut self, half_steps: i8) -> Result<()> {
        let start_within_us = self.command(kernel::ANSWER, half_steps, 0, 0).await?;
        self.order_answer(start_within_us).await
    }

    /// Queues a command at a density. Returns a deadline for its routine to answer.
    pub async fn command_at(
        &mut self,
        routine: u16,
        half_steps: i8,
        density: Density,
        argument: u8,
    ) -> Result<u32> {
        self.command(routine, half_steps, density.get() << 5, argument).await
    }

    /// Queues a command with the whole of its setting byte. Returns a deadline for its
    /// routine to answer.
    pub async fn command(
        &mut self,
        routine: u16,
        steps: i8,
        setting: u8,
        argument: u8,
    ) -> Result<u32> {
        self.feed(Activity::Stepping, &code::command(routine, steps, setting, argument)).await?;
        self.phase = self.phase.wrapping_add_signed(steps) & 3;
        self.travel += i32::from(steps);
        self.settling.has_moved = steps != 0 && routine == kernel::ANSWER;
        self.position = self.position.and_then(|position| position.step(steps));
        Ok(self.move_us(steps).min(MAX_CAPTURE_US))
    }

    /// The longest that a command with this move takes to reach its routine.
    fn move_us(&self, steps: i8) -> u32 {
        let mechanics = self.drive.mechanics;
        let ms = u32::from(steps.unsigned_abs()) * u32::from(mechanics.step_ms.get())
            + u32::from(mechanics.settle_ms.get());
        ms * 1100 + 20_000
    }

    /// Waits for all that is queued, and drops what it has read.
    pub async fn finish(&mut self) -> Result<()> {
        self.pending.clear();
        self.serial.forget_passes();
        self.drive.bridge.finish().await.map(drop).map_err(blame_code)
    }
}

/// While our code runs, a missed deadline is its doing and not DOS's.
pub fn blame_code(error: Error) -> Error {
    match error {
        Error::Timeout(_) | Error::Held(_) => Error::CodeStopped,
        other => other,
    }
}
