//! TanStack Router.

use crate::{Generated, Tool};

pub const TOOL: Tool = Tool {
    names: &["@tanstack/router-generator"],
    generated: &[Generated { name: "routeTree.gen.ts", witness: "/@tanstack/router-generator/dist/" }],
    // It writes a file there, and then renames it.
    scratch: &[".tanstack/tmp"],
    ..Tool::UNKNOWN
};
