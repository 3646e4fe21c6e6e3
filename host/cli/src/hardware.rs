//! Choosing a real bridge, and saying why none can be opened.

use anyhow::Result;
use halftrack_drive::Bridge;
use halftrack_drive::port::{self, Attached, PortError, Stream};

use crate::connection::Spec;
use crate::failure::Refusal;
use crate::report::count;

const LISTING: &str = "`halftrack bridges` lists the bridges that are attached";

const PERMISSION: &str = if cfg!(target_os = "linux") {
    "install the udev rule, then unplug the bridge and plug it in again:
       halftrack bridges --udev-rule | sudo tee /etc/udev/rules.d/70-halftrack.rules
       sudo udevadm control --reload
       Over SSH, also join the group dialout, and log in again."
} else {
    "give your user permission to read and write the device"
};

/// What there is where `--bridge` points.
pub enum Found {
    Port(Stream),
    /// No bridge, and the error that says so.
    Nothing(anyhow::Error),
}

/// Opens the bridge that `--bridge` names, and confirms that it is one.
pub async fn connect(spec: &Spec) -> Result<Bridge> {
    match find(spec)? {
        Found::Port(port) => Ok(Bridge::open(port).await?),
        Found::Nothing(error) => Err(error),
    }
}

pub fn find(spec: &Spec) -> Result<Found> {
    let (wanted, open): (_, fn(&Attached) -> _) = match spec {
        Spec::Auto => (None, Attached::open),
        Spec::Usb(wanted) => (wanted.as_deref(), Attached::open_usb),
        Spec::Serial(name) => {
            return match port::open_serial(name) {
                Err(error @ PortError::Absent(_)) => Ok(Found::Nothing(explain(error))),
                opened => opened.map(Found::Port).map_err(explain),
            };
        }
        Spec::Sim(_) => return Err(Refusal::usage("this needs a real bridge, not the bench")),
    };
    let survey = port::survey();
    let mut bridges = survey.bridges;
    if let Some(wanted) = wanted {
        bridges.retain(|it| it.serial_number().is_some_and(|it| it.eq_ignore_ascii_case(wanted)));
    }
    match &bridges[..] {
        [] => Ok(Found::Nothing(none(wanted, survey.bootloaders))),
        [bridge] => open(bridge).map(Found::Port).map_err(explain),
        bridges => Err(several(&bridges.iter().map(spec_of).collect::<Vec<_>>())),
    }
}

/// What `--bridge` takes to choose this one.
pub fn spec_of(bridge: &Attached) -> String {
    match (bridge.usb_address().and(bridge.serial_number()), bridge.serial_port()) {
        (Some(number), _) => format!("usb:{number}"),
        (None, Some(port)) => format!("serial:{port}"),
        (None, None) => "usb".into(),
    }
}

/// The firmware's release, as "1.2.3".
pub fn release(bridge: &Bridge) -> String {
    bridge.firmware().map(|part| part.to_string()).join(".")
}

pub fn explain(error: PortError) -> anyhow::Error {
    let hint = match error {
        PortError::Denied(_) => PERMISSION,
        PortError::Busy(_) => "wait for the other program to finish, or close it",
        _ => LISTING,
    };
    Refusal::stopped(format!("{:#}", anyhow::Error::new(error)), hint)
}

fn none(wanted: Option<&str>, bootloaders: usize) -> anyhow::Error {
    match wanted {
        Some(number) => {
            Refusal::stopped(format!("no attached bridge has the serial number {number}"), LISTING)
        }
        None if bootloaders > 0 => Refusal::stopped(
            "no bridge is attached, but a Pico is waiting in its bootloader",
            "make it a bridge with `halftrack flash FILE.uf2`",
        ),
        None => Refusal::stopped(
            "no bridge is attached",
            "plug one in, or see it work without one: `halftrack demo`",
        ),
    }
}

fn several(specs: &[String]) -> anyhow::Error {
    Refusal::stopped(
        format!("{} are attached: {}", count(specs.len(), "bridge"), specs.join(", ")),
        "give one of these to --bridge, or put it in HALFTRACK_BRIDGE",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hint(error: anyhow::Error) -> String {
        match error.downcast() {
            Ok(Refusal::Stopped { hint, .. }) => hint,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_pico_in_its_bootloader_is_pointed_to_flash() {
        assert!(hint(none(None, 1)).contains("halftrack flash"));
        assert!(hint(none(None, 0)).contains("halftrack demo"));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_permission_error_gives_the_fix() {
        let error = explain(PortError::Denied("/dev/ttyACM0".into()));
        assert!(error.to_string().contains("/dev/ttyACM0"));
        assert!(hint(error).contains("halftrack bridges --udev-rule | sudo tee"));
    }
}
