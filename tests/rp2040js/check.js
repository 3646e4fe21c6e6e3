// Enumerates the firmware on rp2040js, whose USB controller is not our own model,
// and shakes hands with it on both interfaces.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

import { Chip } from './chip.js';
import { decode, encode } from './frame.js';
import { Host } from './host.js';

const [SET_ADDRESS, GET_DESCRIPTOR, SET_CONFIGURATION] = [5, 6, 9];
const [DEVICE, CONFIGURATION, STRING, INTERFACE, ENDPOINT] = [1, 2, 3, 4, 5];
const [CANCEL, READY] = [0, 0];

/** The numbers of the IN and OUT endpoints of the interface with this class. */
function endpoints(configuration, wanted) {
  const found = {};
  let current;
  for (let at = 0; at < configuration.length; at += configuration[at]) {
    const [, type, address, , , interfaceClass] = configuration.subarray(at);
    if (type === INTERFACE) current = interfaceClass;
    if (type === ENDPOINT && current === wanted) {
      found[address & 0x80 ? 'input' : 'output'] = address & 15;
    }
  }
  return found;
}

const host = new Host(new Chip(readFileSync(process.argv[2])));
const descriptor = (type, index) => host.control(0x80, GET_DESCRIPTOR, (type << 8) | index, 255);

host.attach();
host.control(0, SET_ADDRESS, 1);
const device = descriptor(DEVICE, 0);
assert.deepEqual([device.readUInt16LE(8), device.readUInt16LE(10)], [0x1209, 0x0001]);
assert.equal(descriptor(STRING, device[15]).toString('utf16le', 2), 'Halftrack bridge');
const configuration = descriptor(CONFIGURATION, 0);
host.control(0, SET_CONFIGURATION, configuration[5]);
console.log('ok: the firmware enumerates on rp2040js');

for (const [name, interfaceClass, nonce] of [['vendor', 0xff, 41], ['serial', 0x0a, 71]]) {
  const { input, output } = endpoints(configuration, interfaceClass);
  host.write(output, encode([CANCEL, nonce]));
  assert.deepEqual(decode(host.read(input)).slice(0, 6), [READY, nonce, ...Buffer.from('HTRK')]);
  console.log(`ok: Cancel is answered by Ready on the ${name} interface`);
}
