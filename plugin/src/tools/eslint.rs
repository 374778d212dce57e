//! ESLint.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["eslint"],
    // An entry covers the linted file, but not the files that its types come from.
    caches: &[".eslintcache"],
    globs_to_read: true,
    skips_documents: true,
    // ESLint goes by `eslintConfig`. The plugins go by the entry points, `type`, `engines`, `files` and the names of
    // dependencies. eslint-plugin-unicorn is left out, as one of its rules compares versions.
    manifest_readers: &[
        "eslint",
        "typescript-eslint",
        "@typescript-eslint/*",
        "eslint-plugin-import",
        "eslint-plugin-import-x",
        "eslint-import-resolver-*",
        "eslint-plugin-n",
        "eslint-plugin-react",
        // As a library, Prettier looks for its own key. As a program it formats the file, and so has no such list.
        "eslint-plugin-prettier",
        "prettier",
    ],
    ..Tool::UNKNOWN
};
