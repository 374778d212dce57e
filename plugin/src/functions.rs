//! What a module is to a test file: all of its code but the bodies of the functions that the file never ran.

use std::ops::Range;

use oxc_allocator::Allocator;
use oxc_ast::AstKind;
use oxc_ast_visit::Visit;
use oxc_parser::{ParseOptions, Parser};
use oxc_span::{GetSpan, SourceType};
use rage_model::{Digest, Hasher};
use serde::{Deserialize, Serialize};

/// The parser recurses, so a module that is longer or deeper than this counts whole.
const LENGTH_LIMIT: usize = 8 << 20;
const NESTING_LIMIT: i32 = 1000;
/// The stack for parsing: this much for the brackets, and this much more for each byte, as `a + b + c` nests too.
const STACK: (usize, usize) = (64 << 20, 512);

struct Function {
    /// Where it ends, in the UTF-16 units by which V8 counts.
    end: usize,
    /// Its body, in bytes.
    body: Range<usize>,
}

/// A module's code, as a test runner has transformed it.
pub struct Module {
    /// Without the comments at its end, such as a source map.
    code: String,
    /// In the order of their bodies' starts, so that a function comes before those inside it.
    functions: Vec<Function>,
}

/// The part of a module that one test file depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Outline {
    /// For each function that is not inside one which never ran: whether it never ran.
    idle: Vec<bool>,
    /// A hash of the code without the bodies of those.
    digest: Digest,
}

struct Collector(Vec<Function>);

impl<'a> Visit<'a> for Collector {
    fn enter_node(&mut self, node: AstKind<'a>) {
        let body = match node {
            AstKind::Function(function) => function.body.as_ref().map(|body| body.span()),
            AstKind::ArrowFunctionExpression(arrow) => Some(arrow.body.span()),
            _ => None,
        };
        let function = |body: oxc_span::Span| Function {
            end: node.span().end as usize,
            body: body.start as usize..body.end as usize,
        };
        self.0.extend(body.map(function));
    }
}

/// The functions, with their ends in bytes, and the length of the code.
fn find_functions(text: &str) -> Option<(Vec<Function>, usize)> {
    [SourceType::mjs(), SourceType::cjs()].into_iter().find_map(|kind| {
        let (allocator, mut collector) = (Allocator::default(), Collector(Vec::new()));
        let options = ParseOptions { allow_return_outside_function: true, ..ParseOptions::default() };
        let parsed = Parser::new(&allocator, text, kind).with_options(options).parse();
        (!parsed.panicked && parsed.diagnostics.is_empty()).then_some(())?;
        collector.visit_program(&parsed.program);
        Some((collector.0, parsed.program.body.last()?.span().end as usize))
    })
}

impl Module {
    /// `None` if the text does not parse.
    pub fn parse(mut text: String) -> Option<Self> {
        let mut depths = text.bytes().scan(0, |depth, byte| {
            *depth += i32::from(b"([{".contains(&byte)) - i32::from(b")]}".contains(&byte) && *depth > 0);
            Some(*depth)
        });
        if text.len() > LENGTH_LIMIT || depths.any(|depth| depth > NESTING_LIMIT) {
            return None;
        }
        let (mut functions, length) = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK.0 + STACK.1 * text.len());
            thread.spawn_scoped(scope, || find_functions(&text)).ok()?.join().ok()?
        })?;
        functions.sort_unstable_by_key(|function| function.end);
        let (mut bytes, mut units) = (0, 0);
        for function in &mut functions {
            units += text[bytes..function.end].encode_utf16().count();
            (bytes, function.end) = (function.end, units);
        }
        functions.sort_unstable_by_key(|function| function.body.start);
        text.truncate(length);
        Some(Self { code: text, functions })
    }

    /// `is_idle` is asked about each function in turn. `root` is the checkout's path, which does not count.
    fn outline(&self, root: &str, mut is_idle: impl FnMut(&Function) -> bool) -> Outline {
        let (mut hasher, mut idle, mut position) = (Hasher::new("outline of a module"), Vec::new(), 0);
        let mut add = |code: &str| {
            code.split(root).for_each(|piece| _ = hasher.field(0, piece));
            hasher.field(1, []);
        };
        for function in &self.functions {
            if function.body.start < position {
                continue;
            }
            idle.push(is_idle(function));
            if idle.last() == Some(&true) {
                add(&self.code[position..function.body.start]);
                position = function.body.end;
            }
        }
        add(&self.code[position..]);
        Outline { idle, digest: hasher.finish() }
    }

    /// The outline for a run in which V8 saw functions that end at `ran` run, and others that end at `idle` not.
    ///
    /// Two functions may end at one place, as in `a => b => c`. Both then count, if either ran.
    pub fn outline_of_run(&self, root: &str, mut ran: Vec<usize>, mut idle: Vec<usize>) -> Outline {
        ran.sort_unstable();
        idle.sort_unstable();
        self.outline(root, |it| idle.binary_search(&it.end).is_ok() && ran.binary_search(&it.end).is_err())
    }

    /// Whether this differs from the module that an outline was made of only inside functions that never ran.
    pub fn fits(&self, root: &str, outline: &Outline) -> bool {
        let mut idle = outline.idle.iter();
        self.outline(root, |_| idle.next().is_some_and(|is_idle| *is_idle)) == *outline
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `«` marks the end of a function that ran, and `»` that of one that did not.
    const MODULE: &str = "const é = '😀'; await load('/repo/a.js')
function ran(a = () => 1») { return () => { return 2 }» }«
function idle(b) { return [3].map(() => 4) }»
const curried = c => d => 5«»
class A { field = 6; get method() { return 7 }» }
//# sourceMappingURL=8";

    fn outline() -> Outline {
        let (mut text, mut ran, mut idle) = (String::new(), Vec::new(), Vec::new());
        for letter in MODULE.chars() {
            match letter {
                '«' => ran.push(text.encode_utf16().count()),
                '»' => idle.push(text.encode_utf16().count()),
                _ => text.push(letter),
            }
        }
        Module::parse(text).unwrap().outline_of_run("/repo", ran, idle)
    }

    #[test]
    fn only_the_bodies_that_never_ran_may_change() {
        for (old, new, fits) in [
            ("=> 1", "=> 9", true),
            ("return 2", "return () => 9", true),
            ("[3].map(() => 4)", "9", true),
            ("return 7", "", true),
            ("=8", "=9", true),
            ("'😀'", "'9'", false),
            ("return () =>", "return async () =>", false),
            ("idle(b)", "idle(b, more)", false),
            ("function idle", "async function idle", false),
            ("=> 5", "=> 9", false),
            ("field = 6", "field = 9", false),
            ("get method", "method", false),
            ("const curried", "function added() {}\nconst curried", false),
            ("return 7", "return 7 }; static { fail() ", false),
            ("return 7", "return (", false),
        ] {
            let text = MODULE.replace(['«', '»'], "").replace(old, new).replace("/repo", "/clone");
            assert_eq!(Module::parse(text).is_some_and(|module| module.fits("/clone", &outline())), fits, "{new}");
        }
    }

    #[test]
    fn code_that_nests_deeply_does_not_overflow_the_stack() {
        assert!(Module::parse(format!("x = {}1", "1+".repeat(200_000))).is_some());
        assert!(Module::parse(format!("x = {}1", "!".repeat(200_000))).is_some());
        assert!(Module::parse(format!("x = {}1", "a=>".repeat(50_000))).is_some());
        assert!(Module::parse(format!("x = {}1{}", "[".repeat(990), "]".repeat(990))).is_some());
        assert!(Module::parse("(".repeat(100_000)).is_none());
    }
}
