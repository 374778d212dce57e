//! Imports go one way among crates and among their files, a type's methods stay together, and tools stay in `plugin`.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use syn::{Item, UseTree, visit::Visit};

use crate::support::tools::project;

/// A path from the root of a crate.
type Name = Vec<String>;

/// What one file uses and defines, less its tests.
#[derive(Default)]
struct Module {
    /// Paths as they are written.
    uses: Vec<Name>,
    /// The paths that it imports, by the name that each gets.
    imports: BTreeMap<String, Name>,
    /// The types that it gives methods to.
    implements: BTreeSet<String>,
    /// The texts in its code.
    literals: Vec<String>,
    /// Its child modules, each with the files that a `path` attribute offers.
    children: Vec<(String, Vec<String>)>,
}

fn flatten(tree: &UseTree, mut prefix: Name, found: &mut Vec<Name>) {
    match tree {
        UseTree::Path(path) => {
            prefix.push(path.ident.to_string());
            flatten(&path.tree, prefix, found);
        }
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            prefix.extend(Some(ident.to_string()).filter(|name| name != "self"));
            found.push(prefix);
        }
        UseTree::Glob(_) => found.push(prefix),
        UseTree::Group(group) => {
            for item in &group.items {
                flatten(item, prefix.clone(), found);
            }
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(module) => {
                let lists = module.attrs.iter().filter_map(|it| Some(it.meta.require_list().ok()?.tokens.to_string()));
                let lists: Vec<String> = lists.collect();
                let files =
                    lists.iter().filter_map(|list| list.split_once("path = ")).map(|(_, file)| file.replace('"', ""));
                if module.content.is_none() && !lists.iter().any(|list| list == "test") {
                    self.children.push((module.ident.to_string(), files.collect()));
                }
            }
            Item::Use(import) => {
                let mut paths = Vec::new();
                flatten(&import.tree, Vec::new(), &mut paths);
                self.imports.extend(paths.iter().map(|path| (path.last().unwrap().clone(), path.clone())));
                // A re-export only gives an item a second name.
                if matches!(import.vis, syn::Visibility::Inherited) {
                    self.uses.extend(paths);
                }
            }
            _ => syn::visit::visit_item(self, item),
        }
    }

    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        if let (None, syn::Type::Path(name)) = (&block.trait_, &*block.self_ty) {
            self.implements.insert(name.path.segments.last().unwrap().ident.to_string());
        }
        syn::visit::visit_item_impl(self, block);
    }

    /// Comments may name any tool, as an example.
    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    fn visit_lit(&mut self, literal: &syn::Lit) {
        match literal {
            syn::Lit::Str(text) => self.literals.push(text.value()),
            syn::Lit::ByteStr(bytes) => self.literals.push(String::from_utf8_lossy(&bytes.value()).into()),
            _ => {}
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.literals.extend(call.tokens.to_string().split('"').skip(1).step_by(2).map(String::from));
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.uses.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }
}

#[derive(Default)]
struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn read(source: &Path) -> Self {
        let mut whole = Self::default();
        let root = ["lib.rs", "main.rs"].map(|name| source.join(name)).into_iter().find(|file| file.exists());
        whole.add(Vec::new(), &root.unwrap());
        whole
    }

    fn add(&mut self, name: Name, file: &Path) {
        // The files for different systems count as one module.
        let module = self.0.entry(name.clone()).or_default();
        module.visit_file(&syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap());
        for (child, mut files) in std::mem::take(&mut module.children) {
            files.extend([format!("{child}.rs"), format!("{child}/mod.rs")]);
            for file in files.iter().map(|it| file.with_file_name(it)).filter(|it| it.exists()) {
                self.add([name.as_slice(), std::slice::from_ref(&child)].concat(), &file);
            }
        }
    }

    /// The module that defines what a path, written in `from`, names. For another crate's item that is `from`.
    fn resolve(&self, from: &Name, path: &[String]) -> Name {
        let Some((first, rest)) = path.split_first() else { return from.clone() };
        let child = [from.as_slice(), std::slice::from_ref(first)].concat();
        match (first.as_str(), self.0[from].imports.get(first)) {
            ("crate", _) => self.resolve(&Vec::new(), rest),
            ("super", _) => self.resolve(&from[..from.len() - 1].to_vec(), rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            (_, Some(import)) if import[0] != *first => self.resolve(from, &[import, rest].concat()),
            _ => from.clone(),
        }
    }

    /// The modules that are in a circle of imports, or lead into one.
    fn circular(&self) -> Vec<String> {
        let needs = |name: &Name| self.0[name].uses.iter().map(|path| self.resolve(name, path)).collect();
        let mut left: BTreeMap<&Name, BTreeSet<Name>> = self.0.keys().map(|name| (name, needs(name))).collect();
        while let Some(leaf) = left
            .iter()
            .find(|(name, needs)| needs.iter().all(|it| it == **name || !left.contains_key(it)))
            .map(|(name, _)| *name)
        {
            left.remove(leaf);
        }
        left.keys().map(|name| name.join("::")).collect()
    }

    /// The types that have methods in more than two files.
    fn scattered(&self) -> Vec<String> {
        let mut counts = BTreeMap::<_, usize>::new();
        for (name, module) in &self.0 {
            for implemented in &module.implements {
                *counts.entry((self.resolve(name, std::slice::from_ref(implemented)), implemented)).or_default() += 1;
            }
        }
        counts.into_iter().filter(|(_, count)| *count > 2).map(|((_, name), _)| name.clone()).collect()
    }
}

#[test]
fn no_crate_has_a_circle_of_imports_or_a_scattered_type() {
    let folders = project().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let crates: Vec<_> = folders.filter(|folder| folder.join("Cargo.toml").exists()).collect();
    assert!(crates.len() > 10);
    for folder in crates {
        let whole = Crate::read(&folder.join("src"));
        assert_eq!((whole.circular(), whole.scattered()), (vec![], vec![]), "{}", folder.display());
    }
}

#[test]
fn both_faults_are_found_behind_a_reexport() {
    let repo = crate::support::Repo::empty();
    repo.write("lib.rs", "mod a; mod b; mod c; pub use a::A;");
    repo.write("a.rs", "pub struct A; impl A { fn f() { crate::b::g() } }");
    repo.write("b.rs", "use crate::A; impl A {} pub fn g() {}").write("c.rs", "use super::A; impl A {}");
    let whole = Crate::read(&repo.root);
    assert_eq!(whole.circular(), ["a", "b", "c"]);
    assert_eq!(whole.scattered(), ["A"]);
}

#[test]
fn the_engines_folders_use_only_those_below_them() {
    const LAYERS: [&str; 5] = ["policy", "outputs", "observe", "fingerprint", "test_files"];
    let engine = Crate::read(&project().join("engine/src"));
    let layer = |name: &Name| LAYERS.iter().position(|layer| name.first().is_some_and(|it| it == layer));
    for (name, module) in &engine.0 {
        for path in &module.uses {
            assert!(layer(&engine.resolve(name, path)) <= layer(name), "{name:?} uses {path:?}");
        }
    }
}

/// The manual's map of the code is the order, so the two cannot drift apart.
#[test]
fn each_crate_uses_only_those_further_down_the_map() {
    let read = |path: &str| std::fs::read_to_string(project().join(path)).unwrap();
    let manual = read("docs/architecture.md");
    let map = manual.split("\n## ").find(|section| section.starts_with("Code map")).unwrap();
    let order: Vec<&str> = map.lines().filter_map(|row| row.strip_prefix("| `")?.split(['`', '/']).next()).collect();
    let place = |name: &str| order.iter().position(|it| *it == name).unwrap_or_else(|| panic!("the map lacks {name}"));
    let names = project().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| project().join(name).join("Cargo.toml").exists()) {
        let manifest = read(&format!("{name}/Cargo.toml"));
        for used in manifest.lines().filter_map(|line| line.strip_prefix("rage-")?.split(['.', ' ']).next()) {
            assert!(place(used) > place(&name), "{name} uses {used}");
        }
    }
}

/// The names of the tools that a crate's texts hold. `node_modules` is a convention of all of them.
fn tools_named_in(source: &Path) -> BTreeSet<String> {
    let files = project().join("plugin/src/tools").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut tools: BTreeSet<String> = files.map(|file| file.file_stem().unwrap().to_str().unwrap().into()).collect();
    tools.extend(["tsc", "tsbuildinfo", "tsconfig"].map(String::from));
    tools.retain(|name| !["mod", "system", "go", "next"].contains(&name.as_str()));
    let texts = Crate::read(source).0.into_values().flat_map(|module| module.literals);
    let texts: Vec<String> = texts.map(|text| text.to_lowercase().replace("node_modules", "")).collect();
    let words = texts.iter().flat_map(|text| text.split(|letter: char| !letter.is_alphanumeric()));
    words.filter(|word| tools.contains(*word)).map(String::from).collect()
}

#[test]
fn only_the_plugin_crate_knows_tools_by_name() {
    for name in ["judge", "engine", "cache"] {
        assert_eq!(tools_named_in(&project().join(name).join("src")), [].into(), "{name}");
    }
    let repo = crate::support::Repo::empty();
    repo.write("lib.rs", r#"/** eslint */ fn f(p: &[u8]) -> bool { p == b".yarn/x" || matches!(p, b"JEST_A") }"#);
    assert_eq!(tools_named_in(&repo.root), ["jest", "yarn"].map(String::from).into());
}
