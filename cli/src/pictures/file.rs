//! Writing a picture to a file that the user named.

use std::{io::Read, path::Path};

use anyhow::{Result, ensure};

/// A slip of the keyboard must not cost a file.
pub fn check_own(file: &Path, start: &str) -> Result<()> {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(folder.is_dir() && !file.is_dir(), "{} is not a file in a folder that exists", file.display());
    let mut found = Vec::new();
    if file.is_file() {
        fs_err::File::open(file)?.take(start.len() as u64).read_to_end(&mut found)?;
    }
    ensure!(found.is_empty() || found == start.as_bytes(), "{} exists, and rage did not write it", file.display());
    Ok(())
}

pub fn replace_own(file: &Path, start: &str, text: &str) -> Result<()> {
    check_own(file, start)?;
    Ok(fs_err::write(file, text)?)
}
