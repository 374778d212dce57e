//! Searches a package that is installed as a zip file for the names of variables.

use std::{fs::File, io};

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipArchive};

use super::naming::Matcher;

/// For each variable, whether a file in the archive names it. Each file is inflated piece by piece.
///
/// A trace does not show which of the files a task loaded, so all count but the manuals.
pub fn search_archive(file: File, matcher: &Matcher) -> io::Result<Vec<bool>> {
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(io::Error::other)?;
    let mut named = matcher.search(io::empty())?;
    let mut headers = archive.entries(&mut buffer);
    while let Some(header) = headers.next_entry().map_err(io::Error::other)? {
        if header.is_dir() || rage_plugin::is_only_descriptive(header.file_path().as_bytes()) {
            continue;
        }
        let entry = archive.get_entry(header.wayfinder()).map_err(io::Error::other)?;
        let found = match header.compression_method() {
            CompressionMethod::STORE => matcher.search(entry.reader())?,
            CompressionMethod::DEFLATE => matcher.search(DeflateDecoder::new(entry.reader()))?,
            _ => return Err(io::ErrorKind::Unsupported.into()),
        };
        for (any, this) in named.iter_mut().zip(found) {
            *any |= this;
        }
    }
    Ok(named)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::DeflateEncoder};
    use rawzip::ZipArchiveWriter;

    use super::*;
    use crate::policy::{Inferred, naming::Author};

    /// The bytes of an archive with one file. Any method but `STORE` gets deflated data.
    fn archive(name: &str, content: &str, method: CompressionMethod) -> Vec<u8> {
        let mut archive = ZipArchiveWriter::new(Vec::new());
        let (mut entry, config) = archive.new_file(name).compression_method(method).start().unwrap();
        let descriptor = {
            let sink: Box<dyn Write> = match method {
                CompressionMethod::STORE => Box::new(&mut entry),
                _ => Box::new(DeflateEncoder::new(&mut entry, Compression::default())),
            };
            let mut writer = config.wrap(sink);
            writer.write_all(content.as_bytes()).unwrap();
            writer.finish().unwrap().1
        };
        entry.finish(descriptor).unwrap();
        archive.finish().unwrap()
    }

    fn names_the_variable(bytes: &[u8]) -> Option<bool> {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        let variable = Inferred { name: "LIB_MODE".into(), value: None, is_ambient: false };
        Some(search_archive(file, &Matcher::new(&[variable], Author::Other).unwrap()).ok()?[0])
    }

    #[test]
    fn each_file_is_searched_as_it_would_be_once_unpacked() {
        let long = format!("{} env.LIB_MODE", "let a;\n".repeat(400_000));
        for (name, content, method, expected) in [
            ("lib/index.js", "env.LIB_MODE", CompressionMethod::STORE, Some(true)),
            ("lib/index.js", &long, CompressionMethod::DEFLATE, Some(true)),
            ("lib/index.js", "env.LIB_MODES", CompressionMethod::DEFLATE, Some(false)),
            ("lib/README.md", "Set LIB_MODE", CompressionMethod::STORE, Some(false)),
            ("lib/LIB_MODE.js", "", CompressionMethod::STORE, Some(false)),
            ("lib/index.js", "", CompressionMethod::SHRUNK, None),
        ] {
            assert_eq!(names_the_variable(&archive(name, content, method)), expected, "{name} {method:?}");
        }
    }

    #[test]
    fn an_archive_that_is_cut_short_gives_no_answer() {
        let whole = archive("lib/index.js", "let a", CompressionMethod::DEFLATE);
        assert_eq!(names_the_variable(&whole[..whole.len() - 30]), None);
    }
}
