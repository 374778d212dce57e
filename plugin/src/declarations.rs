//! What a declaration file says, apart from how it is written.

use oxc_allocator::Allocator;
use oxc_codegen::{Codegen, CodegenOptions, CommentOptions};
use oxc_parser::Parser;
use oxc_span::SourceType;

/// The parser recurses, so a deeper file than this is taken byte for byte.
const NESTING_LIMIT: i32 = 200;

/// The file printed afresh without comments, followed by those that the compiler obeys. `None` if it does not parse.
pub fn meaning(source: &str) -> Option<String> {
    let mut depths = source.bytes().scan(0, |depth, byte| {
        *depth += i32::from(b"([{<".contains(&byte)) - i32::from(b")]}>".contains(&byte) && *depth > 0);
        Some(*depth)
    });
    if depths.any(|depth| depth > NESTING_LIMIT) {
        return None;
    }
    let allocator = Allocator::default();
    let parsed = Parser::new(&allocator, source, SourceType::d_ts()).parse();
    if parsed.panicked || !parsed.diagnostics.is_empty() {
        return None;
    }
    let options = CodegenOptions { comments: CommentOptions::disabled(), ..CodegenOptions::default() };
    let mut meaning = Codegen::new().with_options(options).build(&parsed.program).code;
    // A dependent's declarations may repeat a string just as it is written here.
    let mut code = source.as_bytes().to_vec();
    for comment in &parsed.program.comments {
        code[comment.span.start as usize..comment.span.end as usize].fill(b' ');
    }
    meaning.extend(code.into_iter().map(char::from).filter(|letter| matches!(letter, '\'' | '"' | '\\')));
    let first_statement =
        parsed.program.body.first().map_or(u32::MAX, |statement| oxc_span::GetSpan::span(statement).start);
    for comment in &parsed.program.comments {
        let text = comment.span.source_text(source);
        // What a suppression does depends on how the lines fall.
        if text.contains("@ts-ignore") || text.contains("@ts-expect-error") {
            return None;
        }
        let is_reference = text.strip_prefix("///").is_some_and(|rest| rest.trim_start().starts_with('<'));
        if is_reference || text.contains("@ts-") || text.contains("@jsx") {
            let place = if comment.span.start < first_statement { "top" } else { "body" };
            meaning.push_str(&format!("\n{place} {}", text.trim_end()));
        }
    }
    Some(meaning)
}

#[cfg(test)]
mod tests {
    use super::meaning;

    const BASE: &str = "export declare function f(a: 'x'): number;\nexport declare const enum E { A = 1 }\n";

    #[test]
    fn comments_and_layout_do_not_count() {
        let restyled = "/** Doc. */\r\nexport declare function f(\r\n\ta: 'x' // why\r\n): number\r\nexport declare const enum E {\n A = 1,\n}";
        assert_eq!(meaning(restyled).unwrap(), meaning(BASE).unwrap());
    }

    #[test]
    fn types_values_and_directives_count() {
        for changed in [
            BASE.replace("number", "string"),
            BASE.replace("a:", "a?:"),
            BASE.replace("'x'", "\"x\""),
            BASE.replace("= 1", "= 2"),
            BASE.replace("const ", ""),
            format!("/// <reference types=\"node\" />\n{BASE}"),
            format!("// @ts-nocheck\n{BASE}"),
            format!("{BASE}export {{}};"),
        ] {
            assert_ne!(meaning(&changed).unwrap(), meaning(BASE).unwrap(), "{changed}");
        }
    }

    #[test]
    fn every_modifier_survives_printing() {
        let source = "import type D from 'd'; export type { T } from 't' with { 'resolution-mode': 'import' };
            export declare abstract class C<const in out T extends object = {}> { private static readonly a?; protected
            abstract override accessor b: unique symbol; m(this: C, ...r: readonly [x?: 1]): asserts this is D; }
            export type M<T> = { -readonly [K in keyof T as `x${K}`]-?: T extends infer U extends 1 ? abstract new () => U : 0 };";
        let whole = meaning(source).unwrap();
        for word in [
            "type D",
            "type {",
            "const ",
            "in out",
            "out ",
            " extends object",
            " = {}",
            "private ",
            "static ",
            "readonly a",
            "protected",
            "override ",
            "accessor ",
            "this: C, ",
            "...",
            "readonly [x",
            "asserts ",
            "-readonly",
            " as `x${K}`",
            "-?",
            " extends 1",
            "abstract new",
            " with { 'resolution-mode': 'import' }",
        ] {
            let kept = word
                .split_once(' ')
                .filter(|(_, rest)| !rest.is_empty() && !word.starts_with(' ') && !word.starts_with("this"));
            let without = source.replacen(word, kept.map_or("", |(_, rest)| rest), 1);
            assert_ne!(meaning(&without).unwrap_or_default(), whole, "{word}");
        }
    }

    #[test]
    fn a_file_in_doubt_is_left_to_its_bytes() {
        assert_eq!(meaning("export declare function ("), None);
        assert_eq!(meaning("// @ts-ignore\nexport type A = Missing;"), None);
        assert_eq!(meaning(&format!("type A = {}1{};", "[".repeat(9999), "]".repeat(9999))), None);
    }
}
