// An ELF file on rp2040js, with the few boot ROM functions that it calls.

import assert from 'node:assert/strict';
import { ConsoleLogger, LogLevel, Simulator } from 'rp2040js';

const FLASH_BASE = 0x10000000;
const VECTORS = FLASH_BASE + 0x100;
const XIP_CTRL = 0x14000000;
const TIMER = 0x40054000;
const WATCHDOG = 0x40058000;
const CYCLE_NANOS = 8;

// Every ROM function is a bare return. Two have their work done just before.
const LOOKUP_POINTER = 0x18;
const LOOKUP = 0x100;
const MEMCPY = 0x104;
const NOTHING = 0x108;
const RETURNS = 0x47704770;

export class Chip {
  constructor(elf) {
    ({ rp2040: this.mcu, clock: this.clock } = new Simulator());
    const { mcu } = this;
    mcu.logger = new ConsoleLogger(LogLevel.Error, true);
    mcu.bootrom.fill(RETURNS);
    mcu.bootrom[LOOKUP_POINTER / 4] = LOOKUP | 1;
    // The flash cache's controller is missing. All zeros say that it is idle.
    mcu.peripherals[XIP_CTRL >>> 12] = { readUint32: () => 0 };
    mcu.peripherals[WATCHDOG >>> 12].onWatchdogTrigger = () => assert.fail('the watchdog ran out');
    ringOnTime(mcu.peripherals[TIMER >>> 12], this.clock);
    load(elf, mcu.flash);
    mcu.core.VTOR = VECTORS;
    mcu.core.SP = mcu.readUint32(VECTORS);
    mcu.core.PC = mcu.readUint32(VECTORS + 4) & ~1;
  }

  /** Runs until `done` returns something, for at most 200 ms of the chip's time. */
  runUntil(what, done) {
    const { clock } = this;
    const { core } = this.mcu;
    const deadline = clock.nanos + 200e6;
    while (clock.nanos < deadline) {
      const result = done();
      if (result) return result;
      if (core.waiting) {
        clock.tick(clock.nanosToNextAlarm || 1000);
      } else {
        this.#serveRom();
        clock.tick(core.executeInstruction() * CYCLE_NANOS);
      }
    }
    assert.fail(`timed out at 0x${core.PC.toString(16)}, waiting for ${what}`);
  }

  runFor(microseconds) {
    const end = this.clock.nanos + 1000 * microseconds;
    this.runUntil('the clock', () => this.clock.nanos >= end);
  }

  #serveRom() {
    const { mcu } = this;
    const { PC, registers } = mcu.core;
    if (PC === LOOKUP) {
      const code = String.fromCharCode(registers[1] & 0xff, registers[1] >> 8);
      assert(['C4', 'IF', 'EX', 'FC', 'CX'].includes(code), `unknown ROM function ${code}`);
      registers[0] = (code === 'C4' ? MEMCPY : NOTHING) | 1;
    } else if (PC === MEMCPY) {
      for (let at = 0; at < registers[2]; at += 4) {
        mcu.writeUint32(registers[0] + at, mcu.readUint32(registers[1] + at));
      }
    }
  }
}

/** rp2040js rounds an alarm's delay down, so it rings before the timer shows its time. */
function ringOnTime(timer, clock) {
  for (const alarm of timer.alarms) {
    const schedule = alarm.clockAlarm.schedule.bind(alarm.clockAlarm);
    alarm.clockAlarm.schedule = (nanos) => schedule(nanos + ((1000 - (clock.nanos % 1000)) % 1000));
  }
}

function load(elf, flash) {
  assert.equal(elf.toString('latin1', 0, 5), '\x7fELF\x01', 'this is no 32-bit ELF file');
  for (let index = 0; index < elf.readUInt16LE(44); index++) {
    const header = elf.readUInt32LE(28) + index * elf.readUInt16LE(42);
    const [type, offset, address, size] = [0, 4, 12, 16].map((at) => elf.readUInt32LE(header + at));
    if (type === 1 && size > 0) {
      flash.set(elf.subarray(offset, offset + size), address - FLASH_BASE);
    }
  }
}
