//! The bridge lets go of the bus, whatever goes wrong.

use halftrack_protocol::{Fault, Lines, Outcome, Request};
use halftrack_sim::{Chip, Crash};

use crate::client::Client;

crate::tests![
    boot_pulls_no_line,
    a_cancel_releases_the_lines,
    a_replug_releases_the_lines,
    a_bus_reset_releases_the_lines,
    a_suspend_releases_the_lines,
    a_suspend_in_a_control_transfer_releases_the_lines,
    a_silent_host_loses_the_lines,
    a_panic_or_fault_releases_the_lines_at_once,
    the_watchdog_ends_a_hang,
    the_bootloader_is_entered_after_the_answer,
    the_led_tells_idle_from_busy_from_failed,
];

/// A bridge that pulls every line.
fn holding() -> Client {
    let mut client = Client::new();
    assert_eq!(client.ask(&Request::Pull(Lines::all())), Outcome::Low(Lines::all()));
    assert_eq!(client.bench.pulled_by_bridge(), Lines::all());
    client
}

fn assert_released(client: &Client) {
    assert_eq!(client.bench.pulled_by_bridge(), Lines::empty());
}

fn boot_pulls_no_line() {
    // The first boot is over before a trace can begin, so this watches a second.
    let client = Client::new();
    assert_released(&client);
    let file = tempfile::NamedTempFile::new().unwrap();
    assert!(client.chip(|chip| chip.crash(Crash::Hang)));
    client.bench.start_trace(file.reopen().unwrap()).unwrap();
    client.idle(300);
    client.bench.replug();
    client.bench.finish_trace().unwrap();
    let trace = std::fs::read_to_string(&file).unwrap();
    let times = trace.lines().filter(|line| line.starts_with('#')).count();
    assert_eq!(times, 2, "a wire changed between the start and the end:\n{trace}");
}

fn a_cancel_releases_the_lines() {
    let mut client = holding();
    client.send(&Request::Wait { us: u32::MAX });
    client.idle(5);
    client.cancel();
    assert_released(&client);
}

fn a_replug_releases_the_lines() {
    let mut client = holding();
    client.bench.replug();
    assert_released(&client);
    client.cancel();
}

fn a_bus_reset_releases_the_lines() {
    let mut client = holding();
    client.chip(Chip::reset_bus);
    assert_released(&client);
    client.cancel();
}

fn a_suspend_releases_the_lines() {
    let mut client = holding();
    client.chip(Chip::suspend);
    client.idle(1);
    assert_released(&client);
    client.chip(Chip::resume);
    client.cancel();
}

fn a_suspend_in_a_control_transfer_releases_the_lines() {
    let mut client = holding();
    client.chip(|chip| chip.abandon_control([0x80, 6, 0, 1, 0, 0, 18, 0])).unwrap();
    client.chip(Chip::suspend);
    client.idle(1);
    assert_released(&client);
    client.bench.replug();
    client.cancel();
}

fn a_silent_host_loses_the_lines() {
    let mut client = holding();
    client.idle(4900);
    assert_eq!(client.bench.pulled_by_bridge(), Lines::all());
    client.idle(200);
    assert_released(&client);
    assert_eq!(client.finish(drop), Err(Fault::Abandoned));
}

fn a_panic_or_fault_releases_the_lines_at_once() {
    for crash in [Crash::Panic, Crash::HardFault] {
        let mut client = holding();
        assert!(client.chip(|chip| chip.crash(crash)));
        client.idle(1);
        assert_released(&client);
        assert_restarts(&mut client);
    }
}

fn the_watchdog_ends_a_hang() {
    let mut client = holding();
    assert!(client.chip(|chip| chip.crash(Crash::Hang)));
    client.idle(150);
    assert_eq!(client.bench.pulled_by_bridge(), Lines::all());
    // USB is alive, and must not keep the watchdog fed.
    client.chip(|chip| chip.control([0x80, 0, 0, 0, 0, 0, 2, 0], &[])).unwrap();
    client.idle(100);
    assert_released(&client);
    assert_restarts(&mut client);
}

fn assert_restarts(client: &mut Client) {
    client.idle(250);
    assert!(client.read().unwrap_err().to_string().contains("watchdog"));
    client.bench.replug();
    client.cancel();
}

fn the_bootloader_is_entered_after_the_answer() {
    let mut client = holding();
    assert_eq!(client.ask(&Request::Bootloader), Outcome::Finished);
    assert_released(&client);
    assert!(client.read().unwrap_err().to_string().contains("bootloader"));
}

fn the_led_tells_idle_from_busy_from_failed() {
    let changes_in_a_second = |client: &Client| {
        let look = |_| {
            client.idle(10);
            client.chip(|chip| chip.led())
        };
        let lit: Vec<bool> = (0..106).map(look).collect();
        assert!(lit.contains(&true));
        lit.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    let mut client = Client::new();
    assert_eq!(changes_in_a_second(&client), 0);
    client.send(&Request::Wait { us: u32::MAX });
    assert!(changes_in_a_second(&client) >= 15);
    client.cancel();
    client.send(&Request::Capture { start_within_us: u32::MAX, duration_us: 0 });
    assert!((2..=3).contains(&changes_in_a_second(&client)));
}
