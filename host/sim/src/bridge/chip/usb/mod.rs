//! USB, which `rp2040-emu` lacks: the chip's controller, and a host for it.

mod controller;
mod descriptors;
mod host;

pub use self::controller::Controller;
pub use self::host::{Host, UsbError};
