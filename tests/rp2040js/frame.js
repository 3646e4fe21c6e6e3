// The protocol's framing, as in protocol/src/frame.rs, for frames under 254 bytes.

import assert from 'node:assert/strict';
import { crc32 } from 'node:zlib';

const VERSION = 1;

function checksum(bytes) {
  const sum = Buffer.alloc(4);
  sum.writeUInt32LE(crc32(bytes));
  return sum;
}

export function encode(message) {
  const checked = Buffer.from([VERSION, 0, 0, ...message]);
  const runs = Buffer.concat([checked, checksum(checked)]).toString('latin1').split('\0');
  const stuffed = runs.map((run) => String.fromCharCode(run.length + 1) + run).join('');
  return Buffer.from(`\0${stuffed}\0`, 'latin1');
}

export function decode(wire) {
  assert.deepEqual([wire[0], wire.at(-1)], [0, 0], 'a frame lies between zeros');
  const plain = Buffer.from(wire.subarray(1, -1));
  for (let at = 0; at < plain.length; at += wire[at + 1]) {
    assert.notEqual(plain[at], 0, 'a frame holds no zero');
    plain[at] = 0;
  }
  const checked = plain.subarray(1, -4);
  assert.deepEqual(plain.subarray(-4), checksum(checked));
  assert.equal(checked[0], VERSION);
  return [...checked.subarray(3)];
}
