use crate::Desk;

/// The faults that the doctor finds on a bench, as "part: detail".
fn faults(desk: &Desk, code: i32, bench: &str) -> Vec<String> {
    let report = desk.json(code, &format!("--bridge sim:{bench} doctor"));
    let checks = report["checks"].as_array().unwrap().iter();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let faulty = checks.filter(|check| check["verdict"] == "fault");
    faulty.map(|check| format!("{}: {}", text(&check["part"]), text(&check["detail"]))).collect()
}

#[track_caller]
fn assert_only_fault(bench: &str, part: &str, words: &str) {
    let found = faults(&Desk::new(), 1, bench);
    let named = matches!(&found[..], [only] if only.starts_with(part) && only.contains(words));
    assert!(named, "{bench}: {found:?}");
}

#[test]
fn a_sound_drive_has_no_fault() {
    let desk = Desk::new();
    let report = desk.run(0, "--bridge sim:good.d64,rpm=297 doctor").out;
    assert!(report.contains("1541 as unit 8") && report.contains("No fault found"), "{report}");
    assert!(faults(&desk, 0, "none,cable=serial").is_empty());
}

#[test]
fn each_stuck_or_open_bus_line_is_named() {
    for line in ["DATA", "CLK", "ATN", "RESET", "SRQ"] {
        assert_only_fault(&format!("none,fault=stuck-{line}"), line, "stuck low");
    }
    // A 1541 has nothing on SRQ, so no test can follow that wire.
    for line in ["DATA", "CLK", "ATN", "RESET"] {
        assert_only_fault(&format!("none,fault=open-{line}"), line, "open");
    }
}

#[test]
fn open_and_swapped_parallel_wires_are_named() {
    assert_only_fault("none,fault=open-d0", "parallel", "D0 is open");
    assert_only_fault("none,fault=open-d7", "parallel", "D7 is open");
    assert_only_fault("none,fault=swap-d2-d5", "parallel", ": D2 and D5 are swapped");
}

#[test]
fn a_missing_unpowered_or_slow_drive_is_named() {
    assert_only_fault("none,fault=no-drive", "drive", "none answers");
    assert_only_fault("none,fault=unpowered", "drive", "unpowered");
    assert_only_fault("none,unit=9", "drive", "unit 8");
    for rpm in [292, 270, 240] {
        assert_only_fault(&format!("good.d64,rpm={rpm}"), "speed", "slow");
    }
}

#[test]
fn rpm_measures_the_speed() {
    let result = Desk::new().json(0, "--bridge sim:good.d64,rpm=304 rpm --count 5");
    assert!((result["rpm"].as_f64().unwrap() - 304.0).abs() < 0.5, "{result}");
    assert_eq!(result["revolutions"].as_array().unwrap().len(), 5);
}
