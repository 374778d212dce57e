//! The test runners whose files rage caches one by one, and the adapters that it loads into them.

/// The modules that adapters use, by file name.
pub const SUPPORT: [(&str, &str); 4] = [
    ("channel.cjs", include_str!("../adapters/channel.cjs")),
    ("functions.cjs", include_str!("../adapters/functions.cjs")),
    ("rage.cjs", include_str!("../adapters/rage.cjs")),
    ("tsconfck.cjs", include_str!("../adapters/tsconfck.cjs")),
];

/// The adapters, by file name. Each finds out for itself whether a process is its runner.
pub const ADAPTERS: [(&str, &str); 3] = [
    ("jest.cjs", include_str!("../adapters/jest.cjs")),
    ("node.cjs", include_str!("../adapters/node.cjs")),
    ("vitest.cjs", include_str!("../adapters/vitest.cjs")),
];

/// The variable by which Node is made to load them.
pub const OPTIONS_VARIABLE: &str = "NODE_OPTIONS";

const RUNNERS: [&str; 2] = ["jest", "vitest"];
const RUNNER_FILES: [&str; 4] = ["/.bin/jest", "/bin/jest.js", "/.bin/vitest", "/vitest/vitest.mjs"];
/// The programs that take `--test` for Node's own runner.
const NODES: [&str; 2] = ["node", "tsx"];
/// The programs whose arguments may name the package's scripts.
const SCRIPT_RUNNERS: [&str; 5] = ["npm", "pnpm", "yarn", "run-s", "npm-run-all"];

/// Whether a command starts one of the runners, by itself or behind a program such as `dotenv --`.
pub fn starts_runner(words: &[String]) -> bool {
    let has = |wanted: &str| words.iter().any(|word| word == wanted);
    let is_runner = |(at, word): (usize, &String)| {
        let is_value = at > 0 && words[at - 1].starts_with('-') && words[at - 1] != "--";
        (RUNNERS.contains(&word.as_str()) && !is_value) || RUNNER_FILES.iter().any(|file| word.ends_with(file))
    };
    // Under Node's permission model, an adapter could not even be read.
    let is_confined = has("--permission") || has("--experimental-permission");
    !is_confined && (words.iter().enumerate().any(is_runner) || (has("--test") && NODES.into_iter().any(has)))
}

/// Whether an installed file is the program of one of the runners.
pub fn is_runners_file(path: &[u8]) -> bool {
    RUNNER_FILES.iter().any(|file| path.ends_with(file.as_bytes()))
}

/// The words of a command that may be the names of scripts which it runs, as in `npm run unit`.
pub fn scripts_named(words: &[String]) -> &[String] {
    words.split_first().filter(|(program, _)| SCRIPT_RUNNERS.contains(&program.as_str())).map_or(&[], |(_, rest)| rest)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_command_is_known_by_its_words() {
        for (command, expected) in [
            ("vitest run", true),
            ("dotenv -e .env.test -- jest --ci", true),
            ("yarn jest", true),
            ("node --experimental-vm-modules node_modules/jest/bin/jest.js", true),
            ("node --import tsx --test", true),
            ("node --permission --test", false),
            ("eslint --plugin jest .", false),
            ("rm -rf .cache/jest", false),
            ("cargo build --test", false),
        ] {
            let words: Vec<String> = command.split(' ').map(String::from).collect();
            assert_eq!(super::starts_runner(&words), expected, "{command}");
        }
    }
}
