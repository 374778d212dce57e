//! The versions and settings under which rage knows how a package manager starts a script.

use serde_json::Value;

use crate::PackageManager::{self, Bun, Npm, Pnpm, YarnBerry, YarnClassic};

const INERT: &str = include_str!("inert.txt");

/// The tables and keys of `bunfig.toml` that `bun run` has no use for when it starts a script.
pub const INERT_FOR_BUN: [&str; 7] = ["install", "test", "serve", "telemetry", "log-level", "define", "loader"];

pub fn is_known_version(manager: PackageManager, major: u64) -> bool {
    match manager {
        Npm => (7..=12).contains(&major),
        Pnpm => (8..=12).contains(&major),
        YarnClassic | Bun => major == 1,
        YarnBerry => (2..=4).contains(&major),
    }
}

/// Whether rage can start a script as the manager does with this setting. `key` is spelled as in `.npmrc`.
pub fn is_known_setting(manager: PackageManager, key: &str, value: &Value) -> bool {
    let is_off = value == false || value == "false";
    match key {
        // rage does what these say.
        "script-shell" | "node-options" => matches!(manager, Npm | Pnpm),
        "enable-pre-post-scripts" | "sync-injected-deps-after-scripts" => true,
        "ignore-scripts" => is_off || manager != YarnClassic,
        // These are harmless only with some values.
        "node-linker" => ["isolated", "hoisted", "node-modules", "pnpm"].iter().any(|linker| value == linker),
        "shell-emulator" | "enable-global-virtual-store" | "scripts-prepend-node-path" => is_off,
        "plugins" => value.as_array().is_some_and(|all| all.iter().all(|it| it.to_string().contains("@yarnpkg/"))),
        // A scope's registry, or credentials such as `_auth` and `//host/:_authToken`.
        _ if key.starts_with(['@', '/', '-']) => true,
        _ => {
            let mut names = INERT.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
            names.any(|name| name.strip_suffix('*').map_or(name == key, |start| key.starts_with(start)))
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_setting_is_unknown_until_it_is_listed() {
        for (manager, key, value, is_known) in [
            (Pnpm, "catalog", json!({}), true),
            (Pnpm, "fetch-retries", json!(3), true),
            (Pnpm, "invented-tomorrow", json!(false), false),
            (Pnpm, "virtual-store-type", json!("global"), false),
            (Pnpm, "config-dependencies", json!({}), false),
            (Pnpm, "node-linker", json!("hoisted"), true),
            (Pnpm, "node-linker", json!({ "type": "loaded" }), false),
            (Pnpm, "shell-emulator", json!("false"), true),
            (Pnpm, "shell-emulator", json!(true), false),
            (Npm, "script-shell", json!("bash"), true),
            (Npm, "//host/:-auth-token", json!("x"), true),
            (YarnClassic, "script-shell", json!("bash"), false),
            (YarnClassic, "ignore-scripts", json!("true"), false),
            (YarnBerry, "plugins", json!([{ "spec": "@yarnpkg/plugin-version" }]), true),
            (YarnBerry, "plugins", json!(["./own.cjs"]), false),
        ] {
            assert_eq!(is_known_setting(manager, key, &value), is_known, "{manager:?} {key}: {value}");
        }
    }
}
