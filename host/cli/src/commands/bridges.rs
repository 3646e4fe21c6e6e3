//! `halftrack bridges`.

use anyhow::Result;
use halftrack_drive::Bridge;
use halftrack_drive::port::{self, Attached};
use serde_json::json;

use crate::failure::Refusal;
use crate::hardware;
use crate::report::{Report, count};

const UDEV_RULE: &str = include_str!("../../udev/70-halftrack.rules");

#[derive(clap::Args)]
pub struct Args {
    /// Print the udev rule that lets Linux users open a bridge
    #[arg(long)]
    udev_rule: bool,
}

pub async fn run(args: Args) -> Result<Report> {
    let mut report = Report::default();
    if args.udev_rule {
        report.line(UDEV_RULE.trim_end());
        report.field("udev_rule", UDEV_RULE);
        return Ok(report);
    }
    let survey = port::survey();
    let mut list = Vec::new();
    for bridge in &survey.bridges {
        let (spec, firmware) = (hardware::spec_of(bridge), firmware(bridge).await);
        let port = bridge.serial_port().unwrap_or("no serial port");
        match &firmware {
            Ok(release) => report.line(format_args!("{spec}  {port}  firmware {release}")),
            Err(error) => {
                report.line(format_args!("{spec}  {port}  {error:#}"));
                if let Some(Refusal::Stopped { hint, .. }) = error.downcast_ref() {
                    report.line(format_args!("  try: {hint}"));
                }
            }
        }
        list.push(json!({
            "bridge": spec,
            "serial_number": bridge.serial_number(),
            "usb_address": bridge.usb_address(),
            "serial_port": bridge.serial_port(),
            "firmware": firmware.as_ref().ok(),
            "error": firmware.as_ref().err().map(|error| format!("{error:#}")),
        }));
    }
    if list.is_empty() {
        report.line("No bridge is attached.");
    }
    if survey.bootloaders > 0 {
        let boards = count(survey.bootloaders, "Pico");
        report.line(format_args!("{boards} in the bootloader, ready for `halftrack flash`."));
    }
    report.field("bridges", list);
    report.field("bootloaders", survey.bootloaders);
    Ok(report)
}

async fn firmware(bridge: &Attached) -> Result<String> {
    let bridge = Bridge::open(bridge.open().map_err(hardware::explain)?).await?;
    Ok(hardware::release(&bridge))
}

#[cfg(test)]
mod tests {
    use halftrack_protocol::{USB_ID, USB_PRODUCT};

    #[test]
    fn the_udev_rule_matches_the_firmware() {
        let (vendor, product) = USB_ID;
        let keys = format!(
            r#"ATTRS{{idVendor}}=="{vendor:04x}", ATTRS{{idProduct}}=="{product:04x}", ATTRS{{product}}=="{USB_PRODUCT}""#
        );
        assert!(super::UDEV_RULE.contains(&keys));
    }
}
