//! Bytes in hexadecimal, in both directions.

use halftrack_disk::petscii::Charset;

use crate::report::Report;

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Pairs of digits, which spaces may part.
pub fn bytes(text: &str) -> Result<Vec<u8>, &'static str> {
    let mut bytes = Vec::new();
    for group in text.split_whitespace() {
        let digits: Option<Vec<u32>> = group.chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len().is_multiple_of(2));
        let digits = digits.ok_or("expected two hexadecimal digits for each byte")?;
        bytes.extend(digits.chunks_exact(2).map(|pair| (pair[0] << 4 | pair[1]) as u8));
    }
    Ok(bytes)
}

/// As lines, and as the field `data_hex`.
pub fn dump(report: &mut Report, start: usize, bytes: &[u8], charset: Charset) {
    dump_lines(report, start, bytes, charset);
    report.field("data_hex", hex(bytes));
}

/// Sixteen bytes to a line, with their characters.
pub fn dump_lines(report: &mut Report, start: usize, bytes: &[u8], charset: Charset) {
    for (index, row) in bytes.chunks(16).enumerate() {
        let numbers: String = row.iter().map(|byte| format!("{byte:02x} ")).collect();
        let text: String = row.iter().map(|&byte| charset.glyph(byte).unwrap_or('.')).collect();
        report.line(format_args!("{:04x}  {numbers:48} {text}", start + 16 * index));
    }
}
