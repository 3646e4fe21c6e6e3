//! A directory, as the drive lists it and as JSON.

use halftrack_disk::{Directory, Entry, petscii};
use serde_json::{Value, json};

use crate::report::Report;

pub fn add(report: &mut Report, directory: &Directory) {
    let name = petscii::display(&directory.name);
    let dos_type = petscii::display(&directory.dos_type);
    report.line(format_args!("0 \"{name:16}\" {} {dos_type}", directory.id));
    for entry in &directory.entries {
        report.line(format_args!(
            "{:<4} {:18}{}{}{}",
            entry.blocks,
            format!("\"{}\"", petscii::display(&entry.name)),
            if entry.is_closed() { ' ' } else { '*' },
            entry.type_name(),
            if entry.is_locked() { "<" } else { "" },
        ));
    }
    report.line(format_args!("{} BLOCKS FREE.", directory.blocks_free));

    report.field("name", name);
    report.field("name_hex", hex(&directory.name));
    report.field("id", directory.id.to_string());
    report.field("blocks_free", directory.blocks_free);
    report.field("entries", directory.entries.iter().map(entry).collect::<Vec<Value>>());
    if let Some(damage) = &directory.damage {
        report.warning(damage);
        report.flawed = true;
    }
}

fn entry(entry: &Entry) -> Value {
    json!({
        "name": petscii::display(&entry.name),
        "name_hex": hex(&entry.name),
        "type": entry.type_name(),
        "blocks": entry.blocks,
        "closed": entry.is_closed(),
        "locked": entry.is_locked(),
    })
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
