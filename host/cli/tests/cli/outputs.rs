//! No output takes the place of an input, and none is left half made.

use std::fs;

use crate::Desk;

#[test]
fn an_output_that_is_also_an_input_is_refused_under_any_name() {
    // Each command, with the file that it reads and the ending that its output needs.
    let cases = [
        ("convert good.d64 OUT", "good.d64", "g64"),
        ("merge bad.d64 good.d64 -o OUT", "good.d64", "d64"),
        ("-i good.d64 read OUT", "good.d64", "d64"),
        ("-i OUT write good.d64", "good.d64", "d64"),
        ("-i good.d64 map OUT", "good.d64", "png"),
        ("-i good.d64 block dump 18/0 -o OUT", "good.d64", "bin"),
        ("-i good.d64 block edit 1/0 0 41 --backup OUT", "good.d64", "undo"),
        ("-i good.d64 block edit 1/0 0 --from x.prg --backup OUT", "x.prg", "undo"),
        ("-i good.d64 file record x 1 -o OUT", "good.d64", "bin"),
        ("-i good.d64 repair undo x.prg --backup OUT", "x.prg", "undo"),
        ("catalog . OUT", "good.d64", "csv"),
        ("export . --csv OUT", "good.d64", "csv"),
        ("--bridge sim:good.d64 read OUT", "good.d64", "d64"),
        ("--bridge sim:good.d64 read new.d64 --resume --captures OUT", "good.d64", "htc"),
        ("--bridge sim:good.d64 memory dump 0 -o OUT", "good.d64", "bin"),
        ("--bridge sim:good.d64 block dump 18/0 -o OUT", "good.d64", "bin"),
        ("--bridge sim:good.d64 --trace OUT status", "good.d64", "vcd"),
        ("--bridge sim:good.d64,save=OUT status", "good.d64", "d64"),
        ("--bridge sim:blank,second=good.d64,save=OUT status", "good.d64", "d64"),
        ("--bridge sim:blank,rom=x.prg --trace OUT status", "x.prg", "vcd"),
        ("--bridge sim:blank,save=OUT write good.d64", "good.d64", "d64"),
        ("--bridge sim:blank --trace OUT verify good.d64", "good.d64", "vcd"),
        ("--bridge sim:blank --trace OUT put x.prg", "x.prg", "vcd"),
        ("--bridge sim:blank --trace OUT memory load 300 --from x.prg", "x.prg", "vcd"),
        ("--bridge sim:blank --trace OUT fault 23 1/1 --from good.d64", "good.d64", "vcd"),
        ("--bridge sim:good.d64 copy --to-bridge sim:blank,save=OUT", "good.d64", "d64"),
        ("--bridge sim:good.d64 batch new --also sim:blank,save=OUT", "good.d64", "d64"),
    ];
    let desk = Desk::new();
    desk.random("x.prg", 10);
    for (line, input, ending) in cases {
        let mut others = vec![format!("hard.{ending}")];
        fs::hard_link(desk.path(input), desk.path(&others[0])).unwrap();
        #[cfg(unix)]
        {
            others.push(format!("soft.{ending}"));
            std::os::unix::fs::symlink(input, desk.path(&others[1])).unwrap();
        }
        let before = (desk.get(input), desk.names());
        let same = (!["csv", "png"].contains(&ending)).then(|| format!("./{input}"));
        for out in others.iter().chain(&same) {
            let line = format!("--force --yes {}", line.replace("OUT", out));
            let run = desk.run(2, &line);
            assert!(run.err.contains("is a file that this command reads"), "{line}: {run:?}");
            assert!((desk.get(input), desk.names()) == before, "{line}");
        }
        others.iter().for_each(|other| fs::remove_file(desk.path(other)).unwrap());
    }
}

#[test]
fn a_file_from_a_disk_never_takes_the_place_of_its_image() {
    let desk = Desk::new();
    desk.random("x.prg", 10);
    desk.run(0, "-i good.d64 put x.prg");
    fs::rename(desk.path("good.d64"), desk.path("x.prg")).unwrap();
    let image = desk.get("x.prg");
    for line in ["get x", "repair salvage x"] {
        desk.run(2, &format!("-i x.prg --force {line}"));
        assert!(desk.get("x.prg") == image, "{line}");
    }
}

#[test]
fn two_outputs_are_never_one_file() {
    let desk = Desk::new();
    let before = desk.names();
    for line in [
        "--bridge sim:good.d64 read new.d64 --captures ./new.d64",
        "--bridge sim:good.d64 read new.d64 --trace new.d64",
        "--bridge sim:good.d64 read new.d64 --captures new.htc --trace new.htc",
        "--bridge sim:good.d64,save=new.d64 read new.d64",
        "catalog . new.csv ./new.csv",
    ] {
        assert!(desk.run(2, &format!("--force {line}")).err.contains("writes already"), "{line}");
        assert_eq!(desk.names(), before, "{line}");
    }
}

#[test]
#[cfg(unix)]
fn a_command_that_is_stopped_leaves_no_draft() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Stdio;

    use rustix::process::{Pid, Signal, kill_process};

    let desk = Desk::new();
    desk.run(0, "convert good.d64 0.g64");
    // Far more than can be described before the signal comes.
    for number in 1..2000 {
        fs::hard_link(desk.path("0.g64"), desk.path(&format!("{number}.g64"))).unwrap();
    }
    let before = desk.names();
    for signal in [Signal::INT, Signal::TERM] {
        let mut command = desk.command(crate::PROGRAM);
        let mut child = command.args(["catalog", "."]).stdout(Stdio::null()).spawn().unwrap();
        while !desk.names()[0].starts_with(".halftrack-") {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert!(desk.names() == before);
    }
}
