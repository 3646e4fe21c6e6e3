// A USB host for rp2040js's device controller.

const OUT_BUFFER_CONTROL = 0x84;
const AVAILABLE = 1 << 10;
const PACKET_BYTES = 64;

export class Host {
  #chip;
  #usb;
  #attached = false;
  #wasReset = false;
  /** The packets from each IN endpoint, and the OUT endpoints that are armed. */
  #packets = Array.from({ length: 16 }, () => []);
  #armed = new Set();

  constructor(chip) {
    this.#chip = chip;
    const usb = (this.#usb = chip.mcu.usbCtrl);
    usb.onUSBEnabled = () => (this.#attached = true);
    usb.onResetReceived = () => (this.#wasReset = true);
    usb.onEndpointWrite = (endpoint, packet) => this.#packets[endpoint].push(packet);
    // rp2040js clears AVAILABLE as soon as an OUT buffer is armed. The chip does
    // so when a packet has arrived, which is how embassy tells that one has.
    usb.onEndpointRead = (endpoint) => {
      this.#setAvailable(endpoint, true);
      this.#armed.add(endpoint);
    };
  }

  /** Waits for the device, and resets it. */
  attach() {
    this.#chip.runUntil('the USB controller', () => this.#attached);
    this.#usb.resetDevice();
    this.#chip.runUntil('the reset to be noticed', () => this.#wasReset);
    this.#chip.runFor(1000);
  }

  /** A control transfer with no data, or with data from the device. */
  control(type, request, value, length = 0) {
    this.#usb.sendSetupPacket([type, request, value & 0xff, value >> 8, 0, 0, length, 0]);
    const answer = this.read(0);
    if (length > 0) this.write(0, Buffer.alloc(0));
    this.#chip.runFor(1000);
    return answer;
  }

  /** Reads up to a short packet. */
  read(endpoint) {
    const packets = [];
    do {
      packets.push(this.#chip.runUntil(`IN ${endpoint}`, () => this.#packets[endpoint].shift()));
    } while (packets.at(-1).length === PACKET_BYTES);
    return Buffer.concat(packets);
  }

  /** Writes one packet. */
  write(endpoint, packet) {
    this.#chip.runUntil(`OUT ${endpoint}`, () => this.#armed.delete(endpoint));
    this.#setAvailable(endpoint, false);
    this.#usb.finishRead(endpoint, packet);
  }

  #setAvailable(endpoint, available) {
    const memory = this.#chip.mcu.usbDPRAMView;
    const at = OUT_BUFFER_CONTROL + 8 * endpoint;
    const others = memory.getUint32(at, true) & ~AVAILABLE;
    memory.setUint32(at, others | (available ? AVAILABLE : 0), true);
  }
}
