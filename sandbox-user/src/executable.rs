//! The files that the kernel loads by itself to run a program. No system call names them.

use std::{
    fs::{File, OpenOptions},
    os::unix::fs::{FileExt, OpenOptionsExt},
    path::Path,
};

/// The program on a script's `#!` line, or an ELF file's loader.
pub(crate) fn interpreter(program: &Path) -> Option<Vec<u8>> {
    let (file, head, length) = head_of(program)?;
    match &head[..length] {
        [b'#', b'!', line @ ..] => shebang(line),
        [0x7f, b'E', b'L', b'F', 2, 1, ..] => elf_loader(&file, &head),
        _ => None,
    }
}

/// The program on a script's `#!` line. `None` for any other file.
pub(crate) fn script_interpreter(program: &Path) -> Option<Vec<u8>> {
    let (_, head, length) = head_of(program)?;
    shebang(head[..length].strip_prefix(b"#!")?)
}

fn head_of(program: &Path) -> Option<(File, [u8; 256], usize)> {
    let file = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(program).ok()?;
    let mut head = [0; 256];
    let length = file.read_at(&mut head, 0).ok()?;
    Some((file, head, length))
}

fn shebang(line: &[u8]) -> Option<Vec<u8>> {
    let line = line.split(|byte| matches!(byte, b'\n' | 0)).next()?;
    line.split(|byte| matches!(byte, b' ' | b'\t')).find(|word| !word.is_empty()).map(<[u8]>::to_vec)
}

/// Reads `PT_INTERP` from a 64-bit little-endian file. Any other kind is reported as a foreign process.
fn elf_loader(file: &File, head: &[u8]) -> Option<Vec<u8>> {
    const PT_INTERP: [u8; 4] = 3u32.to_le_bytes();
    const HEADER_SIZE: usize = 56;
    let long = |bytes: &[u8], at: usize| Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    let mut headers = vec![0; usize::from(u16::from_le_bytes([head[56], head[57]])) * HEADER_SIZE];
    file.read_exact_at(&mut headers, long(head, 32)?).ok()?;
    let header = headers.chunks_exact(HEADER_SIZE).find(|header| header.starts_with(&PT_INTERP))?;
    let mut path = vec![0; long(header, 32)?.min(libc::PATH_MAX as u64) as usize];
    file.read_exact_at(&mut path, long(header, 8)?).ok()?;
    path.split(|byte| *byte == 0).next().map(<[u8]>::to_vec)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    fn of(content: &[u8]) -> Option<Vec<u8>> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        super::interpreter(file.path())
    }

    #[test]
    fn a_shebang_names_its_first_word() {
        assert_eq!(of(b"#! \t/usr/bin/env node\n").unwrap(), b"/usr/bin/env");
        assert_eq!(of(b"#!\n/bin/sh"), None);
        assert_eq!(of(b"echo"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_damaged_elf_file_gives_a_bounded_path(body in prop::collection::vec(0..5u8, 0..400)) {
            let path = of(&[b"\x7fELF\x02\x01", body.as_slice()].concat()).unwrap_or_default();
            prop_assert!(path.len() <= body.len() + 6 && !path.contains(&0));
        }
    }
}
