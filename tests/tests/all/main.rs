//! One binary with a module for each topic, so that there is one link step.

mod cpu;
mod faults;
mod firmware;
mod images;
mod link;
mod protection;
mod read;
mod rom;
mod serial;
mod write;
