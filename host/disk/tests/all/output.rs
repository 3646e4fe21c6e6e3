//! Files appear whole or not at all.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use halftrack_disk::Output;
use tempfile::TempDir;

fn destination() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("disk.d64");
    (folder, path)
}

fn draft(path: &Path, replace: bool) -> Output {
    let mut output = Output::create(path, replace).unwrap();
    output.write_all(b"new").unwrap();
    output.flush().unwrap();
    output
}

/// The content of every file in the folder.
fn contents(folder: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    entries.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap()).collect()
}

#[test]
fn a_file_appears_only_on_commit() {
    let (folder, path) = destination();
    drop(draft(&path, false));
    assert!(contents(&folder).is_empty());
    let output = draft(&path, false);
    assert!(!path.exists());
    output.commit().unwrap();
    assert!(path.exists());
    assert_eq!(contents(&folder), ["new"]);
}

#[test]
fn a_file_is_replaced_only_when_asked_and_on_commit() {
    let (folder, path) = destination();
    fs::write(&path, "old").unwrap();
    assert_eq!(Output::create(&path, false).unwrap_err().kind(), ErrorKind::AlreadyExists);
    drop(draft(&path, true));
    assert_eq!(contents(&folder), ["old"]);
    draft(&path, true).commit().unwrap();
    assert_eq!(contents(&folder), ["new"]);
}

#[test]
fn a_file_that_appears_meanwhile_is_kept() {
    let (folder, path) = destination();
    let output = draft(&path, false);
    fs::write(&path, "other").unwrap();
    assert_eq!(output.commit().unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(contents(&folder), ["other"]);
}

#[test]
fn an_impossible_destination_fails_before_the_work() {
    let (folder, path) = destination();
    assert!(Output::create(folder.path(), true).is_err());
    assert!(Output::create(&path.join("below.d64"), true).is_err());
    assert!(Output::create(&folder.path().join("disk.d64/"), true).is_err());
    assert!(Output::create(Path::new(""), true).is_err());
}

#[cfg(unix)]
#[test]
fn replacing_follows_a_link_and_keeps_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let (folder, path) = destination();
    let link = folder.path().join("link.d64");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&path, &link).unwrap();
    draft(&link, true).commit().unwrap();
    assert!(link.is_symlink());
    assert_eq!(contents(&folder), ["new", "new"]);
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
}
