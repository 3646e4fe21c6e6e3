//! Finding the bridge's ports in its configuration descriptor.

use crate::UsbPort;
use crate::bridge::PACKET_BYTES;

const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;
const BULK: u8 = 2;

/// The addresses of a port's two bulk endpoints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Endpoints {
    pub to_host: u8,
    pub to_device: u8,
}

/// The endpoints of a port, if the configuration has it with full-sized packets.
pub fn find(mut configuration: &[u8], port: UsbPort) -> Option<Endpoints> {
    let wanted = match port {
        UsbPort::Vendor => 0xff,
        UsbPort::Cdc => 0x0a,
    };
    let (mut class, mut to_host, mut to_device) = (0, None, None);
    while let Some(&length) = configuration.first() {
        let descriptor;
        (descriptor, configuration) = configuration.split_at_checked(length.max(1).into())?;
        match *descriptor {
            [_, INTERFACE, _, _, _, next_class, ..] => class = next_class,
            [_, ENDPOINT, address, BULK, size, 0, ..]
                if class == wanted && usize::from(size) == PACKET_BYTES =>
            {
                *(if address < 0x80 { &mut to_device } else { &mut to_host }) = Some(address);
            }
            _ => {}
        }
    }
    Some(Endpoints { to_host: to_host?, to_device: to_device? })
}
