//! The byte stream between the main loop and whichever port the host is using.

use core::cell::Cell;
use core::future::pending;
use core::sync::atomic::{AtomicBool, Ordering};

use embassy_futures::join::join3;
use embassy_futures::select::{Either, select};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::pipe::Pipe;
use embassy_sync::signal::Signal;
use embassy_usb::class::cdc_acm::CdcAcmClass;
use embassy_usb::driver::{EndpointError, EndpointIn, EndpointOut};

use super::driver::Driver;

pub const PACKET_BYTES: usize = 64;
/// A frame's worth of packets.
const PIPE_BYTES: usize = 1024;

static FROM_HOST: Pipe<CriticalSectionRawMutex, PIPE_BYTES> = Pipe::new();
static TO_HOST: Pipe<CriticalSectionRawMutex, PIPE_BYTES> = Pipe::new();
static LOST: AtomicBool = AtomicBool::new(false);
/// Tells the sender to drop what it holds, and to look which port is in use.
static REDIRECT: Signal<CriticalSectionRawMutex, ()> = Signal::new();

#[derive(Clone, Copy, PartialEq, Eq)]
enum Port {
    Vendor,
    Serial,
}

/// Takes bytes that the host has sent, and says how many.
pub fn read(buffer: &mut [u8]) -> usize {
    FROM_HOST.try_read(buffer).unwrap_or(0)
}

/// Hands over bytes for the host, and says how many were taken.
pub fn write(bytes: &[u8]) -> usize {
    TO_HOST.try_write(bytes).unwrap_or(0)
}

/// Notes that the host has gone.
pub fn lose_host() {
    LOST.store(true, Ordering::Relaxed);
}

/// Whether the host has gone since the last call. If so, what was on its way is dropped.
pub fn take_lost() -> bool {
    let lost = LOST.load(Ordering::Relaxed);
    if lost {
        // A second loss just before this store is covered by the same answer.
        LOST.store(false, Ordering::Relaxed);
        FROM_HOST.clear();
        TO_HOST.clear();
        REDIRECT.signal(());
    }
    lost
}

/// Moves packets for ever. Replies go to the port that last sent data.
pub async fn carry<'d>(
    mut vendor_in: impl EndpointIn,
    mut vendor_out: impl EndpointOut,
    serial: CdcAcmClass<'d, Driver<'d>>,
) {
    let (mut serial_in, mut serial_out) = serial.split();
    let in_use = Cell::new(Port::Vendor);
    let from_vendor = receive(Port::Vendor, &in_use, async |packet| {
        vendor_out.wait_enabled().await;
        vendor_out.read(packet).await
    });
    let from_serial = receive(Port::Serial, &in_use, async |packet| {
        serial_out.wait_connection().await;
        serial_out.read_packet(packet).await
    });
    let to_either = async {
        loop {
            let sending = send(async |packet| match in_use.get() {
                Port::Vendor => {
                    vendor_in.wait_enabled().await;
                    vendor_in.write(packet).await
                }
                Port::Serial => {
                    serial_in.wait_connection().await;
                    serial_in.write_packet(packet).await
                }
            });
            select(REDIRECT.wait(), sending).await;
        }
    };
    join3(from_vendor, from_serial, to_either).await;
}

async fn receive(
    port: Port,
    in_use: &Cell<Port>,
    mut read: impl AsyncFnMut(&mut [u8]) -> Result<usize, EndpointError>,
) {
    let mut packet = [0; PACKET_BYTES];
    loop {
        if let Ok(length @ 1..) = read(&mut packet).await {
            if in_use.replace(port) != port {
                TO_HOST.clear();
                REDIRECT.signal(());
            }
            FROM_HOST.write_all(&packet[..length]).await;
        }
    }
}

/// Keeps filling a packet until the endpoint is free to take it. So a backlog
/// goes out in full packets, and its end in a short or empty one, which
/// completes the host's transfer.
///
/// `write` must have no effect if it is dropped before it finishes.
async fn send(mut write: impl AsyncFnMut(&[u8]) -> Result<(), EndpointError>) {
    let mut packet = [0; PACKET_BYTES];
    let mut length = 0;
    let mut transfer_open = false;
    loop {
        let (ready, room) = packet.split_at_mut(length);
        let due = length > 0 || transfer_open;
        let fill =
            async { if room.is_empty() { pending().await } else { TO_HOST.read(room).await } };
        let flush = async { if due { write(ready).await } else { pending().await } };
        match select(fill, flush).await {
            Either::First(added) => length += added,
            // If the endpoint has been disabled, there is no one to tell.
            Either::Second(_) => (transfer_open, length) = (length == PACKET_BYTES, 0),
        }
    }
}
