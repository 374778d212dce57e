//! The operating system and its desktop.

use bstr::ByteSlice;

use crate::Tool;

/// What rage knows about them.
pub const TOOL: Tool = Tool {
    scratch: &[
        ".DS_Store",
        "~/.cache/fontconfig",
        "~/.cache/mesa_shader_cache",
        "/etc/hosts",
        "/etc/resolv.conf",
        "/run/systemd/resolve",
        "/var/run/resolv.conf",
    ],
    movable_folders: &[
        ("~/.cache/", "XDG_CACHE_HOME"),
        ("~/.config/", "XDG_CONFIG_HOME"),
        ("~/.local/share/", "XDG_DATA_HOME"),
    ],
    ..Tool::UNKNOWN
};

/// The file in which glibc's dynamic loader looks a library's name up.
pub const LOADER_CACHE: &str = "/etc/ld.so.cache";

/// Whether a program learns more from that file than where single libraries are.
pub fn reads_all_of_loader_cache(program: &[u8]) -> bool {
    program.starts_with(b"ldconfig")
}

/// Whether the loader may have looked a file's name up there.
pub fn is_library(name: &[u8]) -> bool {
    name.ends_with(b".so") || (name.contains_str(".so.") && !name.starts_with(b"ld.so."))
}

/// The entries that the loader's cache has for one name, in order. `None` if the format is unknown.
pub fn library_entries(cache: &[u8], name: &[u8]) -> Option<Vec<u8>> {
    const HEADER: usize = 48;
    const ENTRY: usize = 24;
    // A table in an older format may come first.
    let cache = &cache[cache.find("glibc-ld.so.cache1.1")?..];
    let number = |bytes: &[u8], at: usize| Some(u32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let string = |offset: usize| cache.get(offset..)?.split_str("\0").next();
    let mut found = Vec::new();
    for entry in cache.get(HEADER..HEADER + ENTRY * number(cache, 20)?)?.chunks(ENTRY) {
        if cache.get(number(entry, 4)?..)?.strip_prefix(name).is_some_and(|rest| rest.starts_with(b"\0")) {
            // Around the two strings stand the kind of library, and the processors that it needs.
            found.extend([&entry[..4], &entry[12..], string(number(entry, 8)?)?].concat());
        }
    }
    Some(found)
}
