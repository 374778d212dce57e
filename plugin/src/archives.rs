//! The zip files from which Yarn's Plug'n'Play loads packages without unpacking them.

use bstr::ByteSlice;
use rage_model::file_name;

/// Whether a file is an installed package in a zip file.
///
/// The cache can be set to any folder, so this goes by the name. That has the package, ten hexadecimal digits for where
/// it came from, and a checksum or the cache's version: `ci-info-npm-4.3.0-77a05c8d55-10c0.zip`.
pub fn is_package_archive(path: &[u8]) -> bool {
    let origin = file_name(path).strip_suffix(b".zip").and_then(|stem| stem.rsplitn_str(3, "-").nth(1));
    origin.is_some_and(|digits| digits.len() == 10 && digits.iter().all(u8::is_ascii_hexdigit))
}

/// Whether a file is the archive of this package. Its name spells `@a/b` as `@a-b`, and goes on with the kind of source.
pub fn is_archive_of(path: &[u8], package: &str) -> bool {
    let rest = || file_name(path).strip_prefix(package.replace('/', "-").as_bytes());
    let is_source = |rest: &[u8]| ["-npm-", "-patch-", "-file-", "-https-"].iter().any(|it| rest.starts_with_str(it));
    is_package_archive(path) && rest().is_some_and(is_source)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_archive_is_known_by_its_name_in_any_folder() {
        for (path, expected) in [
            ("~/.yarn/berry/cache/ci-info-npm-4.3.0-77a05c8d55-10c0.zip", true),
            (".yarn/cache/@babel-core-npm-7.24.0-0a1b2c3d4e-60d3dfe95d.zip", true),
            ("/mnt/packages/lib-file-0a1b2c3d4e-8.zip", true),
            ("test/fixtures/site-backup-2024.zip", false),
            ("a-0a1b2c3d4e-b/c.zip", false),
            (".yarn/cache/lib-file-0a1b2c3d4e-8.json", false),
        ] {
            assert_eq!(is_package_archive(path.as_bytes()), expected, "{path}");
        }
    }
}
