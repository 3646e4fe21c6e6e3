//! What we need of a USB device, and how its vendor interface is claimed.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::PortError;

const VENDOR_CLASS: u8 = 0xff;
const DIRECTION_IN: u8 = 0x80;

/// A device on the bus. libusb is behind it, or a mock.
pub trait Device: Send + Sync {
    /// The vendor and product ID.
    fn id(&self) -> Option<(u16, u16)>;
    /// The bus number and the address on it.
    fn address(&self) -> (u8, u8);
    /// The interfaces of the active configuration, in their default settings.
    fn interfaces(&self) -> Vec<Interface>;
    /// Its string descriptors, if they can be read.
    fn names(&self) -> Option<Names>;
    /// Opens it and claims an interface, until the handle is dropped.
    fn claim(&self, interface: u8) -> rusb::Result<Arc<dyn Handle>>;
}

/// A claimed interface. A transfer that times out after moving some bytes
/// returns their count, so `Timeout` means that none moved.
pub trait Handle: Send + Sync {
    fn read(&self, endpoint: u8, buffer: &mut [u8], timeout: Duration) -> rusb::Result<usize>;
    fn write(&self, endpoint: u8, bytes: &[u8], timeout: Duration) -> rusb::Result<usize>;
    fn clear_halt(&self, endpoint: u8) -> rusb::Result<()>;
}

#[derive(Clone)]
pub struct Names {
    /// Empty if it has none.
    pub product: String,
    pub serial_number: Option<String>,
}

#[derive(Clone)]
pub struct Interface {
    pub number: u8,
    pub class: u8,
    /// The address and packet size of each bulk endpoint.
    pub bulk: Vec<(u8, u16)>,
}

/// The endpoints that carry the protocol.
#[derive(Clone, Copy)]
pub struct Pipes {
    pub input: u8,
    pub output: u8,
    /// The input's packet size, which is never 0.
    pub packet_bytes: usize,
}

/// A device's vendor interface.
pub struct Vendor {
    device: Box<dyn Device>,
    interface: u8,
    pub pipes: Pipes,
}

impl Vendor {
    /// Finds the interface, if the device has one like a bridge's.
    pub fn find(device: Box<dyn Device>) -> Option<Self> {
        let interfaces = device.interfaces();
        let mut vendor = interfaces.iter().filter(|interface| interface.class == VENDOR_CLASS);
        let (interface, pipes) = vendor.find_map(|interface| {
            let find = |direction| {
                let mut endpoints = interface.bulk.iter().copied();
                endpoints.find(|&(address, size)| address & DIRECTION_IN == direction && size > 0)
            };
            let ((input, size), (output, _)) = (find(DIRECTION_IN)?, find(0)?);
            Some((interface.number, Pipes { input, output, packet_bytes: size.into() }))
        })?;
        Some(Self { device, interface, pipes })
    }

    /// As `lsusb` numbers it.
    pub fn address(&self) -> String {
        let (bus, address) = self.device.address();
        format!("{bus:03}:{address:03}")
    }

    pub fn name(&self) -> String {
        format!("USB device {}", self.address())
    }

    pub fn claim(&self) -> Result<Arc<dyn Handle>, PortError> {
        self.device.claim(self.interface).map_err(|error| match error {
            rusb::Error::Busy => PortError::Busy(self.name()),
            // These systems have no permissions on devices, and say this of one that is in use.
            rusb::Error::Access if cfg!(any(windows, target_os = "macos")) => {
                PortError::Busy(self.name())
            }
            rusb::Error::Access => PortError::Denied(self.name()),
            rusb::Error::NoDevice => PortError::Absent(self.name()),
            other => PortError::Failed(self.name(), io::Error::other(other)),
        })
    }
}
