//! Copies of the system's programs. System Integrity Protection drops inserted libraries from the originals.

use std::{
    ffi::{OsStr, OsString},
    fs, io,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

const PROTECTED: &str = if cfg!(target_os = "macos") { "/bin/:/sbin/:/usr/bin/:/usr/sbin/:/usr/libexec/" } else { "" };
const ARM64: [u8; 4] = 0x0100_000cu32.to_be_bytes();

pub struct Copies {
    /// A copy lies at this path followed by the original's.
    pub dir: PathBuf,
    /// The protected folders, separated by colons.
    pub protected: String,
}

/// Writes a file whole, with `finish` applied, before it appears.
pub fn place(path: &Path, content: &[u8], mode: u32, finish: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let temporary = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
    fs::write(&temporary, content)?;
    finish(&temporary)?;
    fs::set_permissions(&temporary, PermissionsExt::from_mode(mode))?;
    Ok(temporary.persist(path)?)
}

impl Copies {
    pub fn new(dir: &Path) -> Self {
        // An update of the system replaces them all.
        let system = nix::sys::utsname::uname()
            .map(|names| blake3::hash(names.version().as_bytes()).to_string())
            .unwrap_or_default();
        // The variable lets the same path be tested where nothing is protected.
        let protected = std::env::var("RAGE_TEST_PROTECTED").ok().filter(|_| cfg!(debug_assertions));
        Self {
            dir: dir.join(format!("programs-{system:.16}")),
            protected: protected.unwrap_or_else(|| PROTECTED.into()),
        }
    }

    /// The copy of a protected program, made if need be. If that fails, one that cannot be run says so.
    pub fn of(&self, program: &Path) -> Option<PathBuf> {
        let is_plain = !program.components().any(|part| part == std::path::Component::ParentDir);
        self.protected.split(':').find(|folder| is_plain && !folder.is_empty() && program.starts_with(folder))?;
        let copy = self.dir.join(program.strip_prefix("/").ok()?);
        if !copy.exists() && make(program, &copy).is_err() {
            place(&copy, b"", 0o400, |_| Ok(())).ok()?;
        }
        copy.metadata().is_ok_and(|file| file.permissions().mode() & 0o100 != 0).then_some(copy)
    }

    /// What to run for a protected program: its copy. For a script with a protected interpreter: that one's copy,
    /// the words of the `#!` line, and the script as it is to be `spelled`.
    pub fn command_line(&self, program: &Path, spelled: &OsStr) -> Option<Vec<OsString>> {
        let mut head = [0; 512];
        let length = io::Read::read(&mut fs::File::open(program).ok()?, &mut head).ok()?;
        let Some(text) = head[..length].strip_prefix(b"#!") else { return Some(vec![self.of(program)?.into()]) };
        let line = text.split(|byte| *byte == b'\n').next()?;
        let words = line
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty())
            .map(|word| OsStr::from_bytes(word).to_owned());
        let interpreter = self.of(Path::new(&words.clone().next()?))?;
        Some([interpreter.into()].into_iter().chain(words).chain([spelled.to_owned()]).collect())
    }
}

fn make(program: &Path, copy: &Path) -> io::Result<()> {
    // A copy would lose the privilege that such a program exists for.
    if program.metadata()?.permissions().mode() & 0o6000 != 0 {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let mut content = fs::read(program)?;
    if !cfg!(target_os = "macos") {
        return place(copy, &content, 0o500, |_| Ok(()));
    }
    if cfg!(target_arch = "aarch64") {
        content = as_plain_arm64(&content).ok_or(io::ErrorKind::InvalidData)?;
    }
    place(copy, &content, 0o500, |file| {
        let signed = Command::new("/usr/bin/codesign")
            .args(["--force", "--sign", "-"])
            .arg(file)
            .stderr(Stdio::null())
            .status()?;
        if signed.success() { Ok(()) } else { Err(io::Error::other("codesign failed")) }
    })
}

/// The arm64e part of a system program, relabelled as arm64: only Apple may sign arm64e code, and an arm64e process
/// would refuse this library.
fn as_plain_arm64(file: &[u8]) -> Option<Vec<u8>> {
    let number = |bytes: &[u8], at: usize| Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let mut image = if file.starts_with(&[0xca, 0xfe, 0xba, 0xbe]) {
        let part = file.get(8..)?.chunks_exact(20).take(number(file, 4)?).find(|part| part.starts_with(&ARM64))?;
        file.get(number(part, 8)?..)?.get(..number(part, 12)?)?.to_vec()
    } else {
        file.to_vec()
    };
    let header = image.get_mut(..12).filter(|header| header[..8] == [0xcf, 0xfa, 0xed, 0xfe, 0x0c, 0, 0, 1])?;
    header[8..].fill(0);
    Some(image)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arm_part_of_a_universal_file_is_cut_out_and_relabelled() {
        let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
        let arm64e = [0xcf, 0xfa, 0xed, 0xfe, 0x0c, 0, 0, 1, 2, 0, 0, 0x80, 7];
        let file = [
            words(&[0xcafe_babe, 2, 0x0100_0007, 3, 48, 1, 0, 0x0100_000c, 0x8000_0002, 49, 13, 0]),
            vec![9],
            arm64e.into(),
        ]
        .concat();
        assert_eq!(super::as_plain_arm64(&file).unwrap(), [0xcf, 0xfa, 0xed, 0xfe, 0x0c, 0, 0, 1, 0, 0, 0, 0, 7]);
        for length in 0..file.len() {
            assert_eq!(super::as_plain_arm64(&file[..length]), None);
        }
    }
}
