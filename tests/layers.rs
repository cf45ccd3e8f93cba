//! These tests read the sources, and hold the order in which modules may use one another.
//!
//! They see every path that is written out, in a `use` or in code, but not which file a method is
//! defined in. A module and its own children may use each other freely.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The order among the children of one module.
struct Layers {
    /// The module's path from the crate's root, which is itself the empty path.
    parent: &'static str,
    /// A child may use those in earlier rows, and none in its own row or a later one.
    rows: &'static [&'static [&'static str]],
}

const APP: &[Layers] = &[
    Layers {
        parent: "",
        rows: &[&["interrupt", "parse", "places", "words"], &["window"], &["cli"]],
    },
    Layers {
        parent: "window",
        rows: &[&["kit"], &["state"], &["forms"], &["panels"], &["views"], &["shell"]],
    },
    Layers {
        parent: "window::views",
        rows: &[&["alarms", "cycle", "diagnostics", "network", "overview", "runs"]],
    },
];

const CORE: &[Layers] = &[Layers {
    parent: "",
    rows: &[
        &["base", "units"],
        &["chart", "executor", "files", "formula"],
        &["arbitrary", "description"],
        &["project"],
        &["log", "node_settings", "topology", "transport"],
        &["protocol"],
        &["instrument"],
        &["lab"],
        &["cycle", "diagnostics", "discovery", "gateway"],
        &["compat"],
    ],
}];

#[test]
fn core_keeps_its_layers() {
    assert_none(&breaches(&repository().join("core/src/lib.rs"), CORE));
}

#[test]
fn core_only_exports_its_released_names() {
    let mut uses = Vec::new();
    for path in rust_files(&repository().join("core/src")) {
        let text = fs::read_to_string(&path).unwrap();
        let lines = text.lines().filter(|it| it.contains("compat::") && !it.starts_with("pub use"));
        uses.extend(lines.map(|line| format!("{}: {line}", path.display())));
    }
    assert_none(&uses);
}

#[test]
fn the_app_keeps_its_layers() {
    assert_none(&breaches(&repository().join("app/src/main.rs"), APP));
}

#[test]
fn each_file_says_what_it_is() {
    assert_none(&files_without_a_sentence(&repository().join("app/src")));
    assert_none(&files_without_a_sentence(&repository().join("core/src")));
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[track_caller]
fn assert_none(findings: &[String]) {
    assert!(findings.is_empty(), "\n{}\n", findings.join("\n"));
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// Gives the files that do not begin with a `//!` sentence. Only its shape can be judged here.
fn files_without_a_sentence(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for path in rust_files(folder) {
        let text = fs::read_to_string(&path).unwrap();
        let comment: String = text.lines().map_while(|it| it.strip_prefix("//!")).collect();
        let is_sentence = (comment + " ").split_once(". ").is_some_and(|(first, _)| {
            !first.trim().starts_with(char::is_lowercase) && first.split_whitespace().count() >= 4
        });
        if !is_sentence {
            found.push(format!("{} must begin with a `//!` sentence.", path.display()));
        }
    }
    found
}

/// Gives all that breaks the table, and every circle, in the crate whose root is this file.
fn breaches(root_file: &Path, table: &[Layers]) -> Vec<String> {
    let sources = Sources::read(root_file);
    let mut uses = sources.uses_between_siblings();
    // A released name is exported from the module that had it. Another test allows no more than that.
    uses.retain(|it| it.to != "compat");
    let mut found = Vec::new();
    for layers in table {
        let parent: ItemPath = layers.parent.split_terminator("::").map(String::from).collect();
        let row_of = |name: &str| layers.rows.iter().position(|row| row.contains(&name));
        for (path, module) in &sources.0 {
            if let Some([name]) = path.strip_prefix(&parent[..])
                && row_of(name).is_none()
            {
                found.push(format!("{}: `{name}` is missing from the table.", module.file));
            }
        }
        for name in layers.rows.concat() {
            if !sources.0.contains_key(&child(&parent, name)) {
                found.push(format!("The table has `{name}`, which is no module."));
            }
        }
        for Use { from, to, place, .. } in uses.iter().filter(|it| it.parent == parent) {
            let (Some(own_row), Some(used_row)) = (row_of(from), row_of(to)) else { continue };
            if used_row > own_row {
                found.push(format!("{place}: `{from}` uses the later layer `{to}`."));
            } else if used_row == own_row {
                found.push(format!("{place}: `{from}` uses `{to}`, which stands beside it."));
            }
        }
    }
    for Use { from, to, place, .. } in uses.iter().filter(|it| it.is_in_a_circle(&uses)) {
        found.push(format!("{place}: `{from}` and `{to}` are in a circle."));
    }
    found
}

type ItemPath = Vec<String>;

fn child(parent: &[String], name: &str) -> ItemPath {
    [parent, &[name.to_owned()]].concat()
}

/// Code in or below one child of `parent` names something in or below another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    parent: ItemPath,
    from: String,
    to: String,
    /// The file, and the path as it is written there.
    place: String,
}

impl Use {
    fn is_in_a_circle(&self, all: &BTreeSet<Self>) -> bool {
        let mut reached = BTreeSet::new();
        let mut pending = vec![&self.to];
        while let Some(name) = pending.pop() {
            if reached.insert(name) {
                let onward = all.iter().filter(|it| it.parent == self.parent && it.from == *name);
                pending.extend(onward.map(|it| &it.to));
            }
        }
        reached.contains(&self.from)
    }
}

#[derive(Default)]
struct Module {
    file: String,
    /// Every path in its imports and its code, as written.
    paths: Vec<ItemPath>,
    /// The path behind each name that it imports.
    imports: BTreeMap<String, ItemPath>,
    /// The modules that it imports everything from.
    globs: Vec<ItemPath>,
    /// The names of its own items.
    items: BTreeSet<String>,
}

/// A crate's modules, without what is compiled only for tests.
#[derive(Default)]
struct Sources(BTreeMap<ItemPath, Module>);

impl Sources {
    fn read(root_file: &Path) -> Self {
        let mut sources = Self::default();
        sources.read_file(root_file.parent().unwrap(), &[], root_file);
        sources
    }

    fn read_file(&mut self, root: &Path, path: &[String], file: &Path) {
        let text = fs::read_to_string(file).unwrap_or_else(|e| panic!("{}: {e}", file.display()));
        let file = file.strip_prefix(root).unwrap().display().to_string().replace('\\', "/");
        self.0.insert(path.into(), Module { file, ..Module::default() });
        self.scan(root, path, &tokens(&mut text.as_str()));
    }

    fn scan(&mut self, root: &Path, path: &[String], mut rest: &[Token]) {
        while let [first, after @ ..] = rest {
            let module = self.0.get_mut(path).unwrap();
            rest = match (first.text(), after) {
                ("#", [Token::Group('[', attribute), item @ ..]) if is_for_tests(attribute) => {
                    after_item(item)
                }
                ("mod", [Token::Text(name), body, after @ ..]) => {
                    let inner = child(path, name);
                    module.items.insert(name.clone());
                    if let Token::Group(_, body) = body {
                        let file = module.file.clone();
                        self.0.insert(inner.clone(), Module { file, ..Module::default() });
                        self.scan(root, &inner, body);
                    } else {
                        let stem = root.join(inner.iter().collect::<PathBuf>());
                        let file = Some(stem.with_extension("rs")).filter(|file| file.exists());
                        self.read_file(root, &inner, &file.unwrap_or(stem.join("mod.rs")));
                    }
                    after
                }
                // `use<'a>` is a bound, not an import.
                ("use", [next, ..]) if next.text() != "<" => {
                    let end = after.iter().position(|token| token.text() == ";").unwrap();
                    module.import(Vec::new(), &after[..end]);
                    &after[end..]
                }
                (keyword, [Token::Text(name), ..]) if ITEM_KEYWORDS.contains(&keyword) => {
                    module.items.insert(name.clone());
                    after
                }
                (start, [colons, ..]) if colons.text() == "::" && !start.is_empty() => {
                    let mut written = vec![start.to_owned()];
                    let mut after = after;
                    while let [colons, Token::Text(name), more @ ..] = after
                        && colons.text() == "::"
                        && name.starts_with(is_word)
                    {
                        written.push(name.clone());
                        after = more;
                    }
                    // In `collect::<T>`, the word before the colons is no module.
                    if written.len() > 1 {
                        module.paths.push(written);
                    }
                    after
                }
                _ => {
                    if let Token::Group(_, inside) = first {
                        self.scan(root, path, inside);
                    }
                    after
                }
            };
        }
    }

    fn uses_between_siblings(&self) -> BTreeSet<Use> {
        let mut uses = BTreeSet::new();
        for (user, module) in &self.0 {
            for written in &module.paths {
                let Some(used) = self.resolve(user, user, written) else { continue };
                let shared = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
                if let (Some(from), Some(to)) = (user.get(shared), used.get(shared))
                    && self.0.contains_key(&used[..=shared])
                {
                    uses.insert(Use {
                        parent: user[..shared].into(),
                        from: from.clone(),
                        to: to.clone(),
                        place: format!("{}, {}", module.file, written.join("::")),
                    });
                }
            }
        }
        uses
    }

    /// Gives the path from the crate's root, or `None` for another crate's item. It sees through
    /// the imports of the modules around `user`, by which a sibling can be reached unnamed.
    fn resolve(&self, user: &[String], within: &[String], written: &[String]) -> Option<ItemPath> {
        let module = self.0.get(within).filter(|_| user.starts_with(within));
        let (Some(module), [name, rest @ ..]) = (module, written) else {
            return Some([within, written].concat());
        };
        match name.as_str() {
            "crate" => self.resolve(user, &[], rest),
            "super" => self.resolve(user, within.split_last()?.1, rest),
            "self" => self.resolve(user, within, rest),
            _ if self.0.contains_key(&child(within, name)) => {
                self.resolve(user, &child(within, name), rest)
            }
            _ => match module.imports.get(name) {
                Some(import) if import[0] == *name => None,
                Some(import) => self.resolve(user, within, &[import, rest].concat()),
                None if module.items.contains(name) => Some(child(within, name)),
                None => module.globs.iter().filter(|glob| glob[0] != *name).find_map(|glob| {
                    let source = self.resolve(user, within, glob)?;
                    let Module { items, imports, .. } = self.0.get(&source)?;
                    let has_it = items.contains(name) || imports.contains_key(name);
                    has_it.then(|| self.resolve(user, &source, written))?
                }),
            },
        }
    }
}

impl Module {
    /// Takes in one `use` tree, which stands after `path` and its colons.
    fn import(&mut self, mut path: ItemPath, tree: &[Token]) {
        let mut parts = tree.split(|token| token.text() == "as");
        for token in parts.next().unwrap() {
            match token {
                Token::Group(_, list) => {
                    let trees = list.split(|token| token.text() == ",");
                    for tree in trees.filter(|tree| !tree.is_empty()) {
                        self.import(path.clone(), tree);
                    }
                    return;
                }
                Token::Text(text) if text == "::" || (text == "self" && !path.is_empty()) => {}
                Token::Text(text) => path.push(text.clone()),
            }
        }
        if path.pop_if(|last| last == "*").is_some() {
            self.globs.push(path.clone());
        } else {
            let name = parts.next().map_or(path.last().unwrap().as_str(), |alias| alias[0].text());
            self.imports.insert(name.into(), path.clone());
        }
        self.paths.push(path);
    }
}

const ITEM_KEYWORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

/// Whether an attribute is `cfg(test)` or `cfg(all(test, …))`.
fn is_for_tests(attribute: &[Token]) -> bool {
    match attribute {
        [name, Token::Group('(', terms)] if matches!(name.text(), "cfg" | "all") => {
            terms.iter().any(|term| term.text() == "test") || is_for_tests(terms)
        }
        _ => false,
    }
}

/// Skips the item, statement or field that `tokens` begin with.
fn after_item(tokens: &[Token]) -> &[Token] {
    let mut is_item = false;
    let end = tokens.iter().position(|token| {
        is_item |= token.text() == "impl" || ITEM_KEYWORDS.contains(&token.text());
        matches!(token, Token::Group('{', _))
            || token.text() == ";"
            || (token.text() == "," && !is_item)
    });
    end.map_or(&[], |end| &tokens[end + 1..])
}

enum Token {
    /// A word, `::`, or any other single character.
    Text(String),
    /// An opening bracket, and what stands between it and its partner.
    Group(char, Vec<Token>),
}

impl Token {
    fn text(&self) -> &str {
        match self {
            Self::Text(text) => text,
            Self::Group(..) => "",
        }
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Reads up to the closing bracket or the end, leaving out comments and literal text.
fn tokens(source: &mut &str) -> Vec<Token> {
    let mut found = Vec::new();
    while let Some(first) = source.chars().next() {
        if let Some(length) = comment_or_literal_length(source) {
            *source = &source[length..];
            continue;
        }
        let length = match first {
            _ if is_word(first) => source.find(|it| !is_word(it)).unwrap_or(source.len()),
            _ if source.starts_with("::") => 2,
            _ => first.len_utf8(),
        };
        let text;
        (text, *source) = source.split_at(length);
        match first {
            '(' | '[' | '{' => found.push(Token::Group(first, tokens(source))),
            ')' | ']' | '}' => break,
            _ if first.is_whitespace() => {}
            _ => found.push(Token::Text(text.into())),
        }
    }
    found
}

/// Gives the length of the comment, string or character that `source` begins with, if any.
fn comment_or_literal_length(source: &str) -> Option<usize> {
    let through = |start: usize, end: &str| {
        source[start..].find(end).map_or(source.len(), |at| start + at + end.len())
    };
    if let Some(raw) = source.strip_prefix("br").or(source.strip_prefix('r')) {
        let text = raw.trim_start_matches('#');
        let end = format!("\"{}", "#".repeat(raw.len() - text.len()));
        return text.starts_with('"').then(|| through(source.len() - text.len() + 1, &end));
    }
    let mut characters = source.chars();
    match [characters.next()?, characters.next()?] {
        ['/', '/'] => Some(through(2, "\n")),
        ['/', '*'] => Some(through(2, "*/")),
        ['\'', '\\'] => Some(through(3, "'")),
        // Without a closing quote, it is a lifetime.
        ['\'', inside] => (characters.next()? == '\'').then(|| 2 + inside.len_utf8()),
        ['"', _] => {
            let mut is_escaped = false;
            let end = source[1..].find(|character| {
                let is_end = character == '"' && !is_escaped;
                is_escaped = character == '\\' && !is_escaped;
                is_end
            });
            Some(end? + 2)
        }
        _ => None,
    }
}

/// These tests plant breaches in a small crate, to show that the checks can fail.
mod planted {
    use super::*;

    const TABLE: &[Layers] = &[
        Layers { parent: "", rows: &[&["kit"], &["views"], &["shell"]] },
        Layers { parent: "views", rows: &[&["alarms", "runs"]] },
    ];
    const FILES: [(&str, &str); 8] = [
        ("main.rs", "mod kit; mod shell; mod views; use shell::App; #[cfg(test)] mod tests;"),
        ("kit/mod.rs", "mod buttons; mod layout; pub use buttons::button; pub use layout::*;"),
        ("kit/buttons.rs", "pub fn button() {}"),
        ("kit/layout.rs", "use super::button; pub fn card() {}"),
        ("shell.rs", "use crate::kit; pub struct App;"),
        ("views/mod.rs", "pub mod alarms; pub mod runs;"),
        ("views/alarms.rs", "use crate::kit::{self, button};"),
        ("views/runs.rs", "pub struct Export;"),
    ];

    fn breaches_with(changed_file: &str, addition: &str) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        for (file, text) in FILES {
            let path = folder.path().join(file);
            let addition = if file == changed_file { addition } else { "" };
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n{addition}\n")).unwrap();
        }
        breaches(&folder.path().join("main.rs"), TABLE)
    }

    #[test]
    fn a_later_layer_is_caught_however_it_is_named() {
        for (code, path) in [
            ("use crate::shell::App;", "crate::shell::App"),
            ("use crate::{kit::button, shell::{self as frame}};", "crate::shell"),
            ("use super::super::shell::*;", "super::super::shell"),
            ("use crate::App;", "crate::App"),
            ("fn f() { dbg!('\"', crate::shell::App); }", "crate::shell::App"),
            ("use crate as root; type A = root::shell::App;", "root::shell::App"),
            ("#[cfg(not(test))] use crate::shell;", "crate::shell"),
            ("#[cfg(test)] use std::{fs, io}; use crate::shell;", "crate::shell"),
            ("struct S { #[cfg(test)] a: u8, b: crate::shell::App }", "crate::shell::App"),
            ("mod inner { use super::super::super::shell; }", "super::super::super::shell"),
        ] {
            let expected = format!("views/runs.rs, {path}: `views` uses the later layer `shell`.");
            assert_eq!(breaches_with("views/runs.rs", code), [expected], "{code}");
        }
    }

    #[test]
    fn a_view_that_uses_another_is_caught() {
        assert_eq!(
            breaches_with("views/alarms.rs", "use super::runs;"),
            ["views/alarms.rs, super::runs: `alarms` uses `runs`, which stands beside it."]
        );
    }

    #[test]
    fn a_circle_is_caught_through_the_parents_exports() {
        assert_eq!(
            breaches_with("kit/buttons.rs", "use super::card;"),
            [
                "kit/buttons.rs, super::card: `buttons` and `layout` are in a circle.",
                "kit/layout.rs, super::button: `layout` and `buttons` are in a circle.",
            ]
        );
    }

    #[test]
    fn a_module_that_the_table_lacks_is_caught() {
        assert_eq!(
            breaches_with("views/mod.rs", "mod network {}"),
            ["views/mod.rs: `network` is missing from the table."]
        );
    }

    #[test]
    fn comments_strings_and_tests_may_name_anything() {
        let code = r##"
            /// See [`crate::shell::App`].
            /* crate::shell */
            const TEXTS: [&'static str; 2] = ["\" crate::shell", r#"" crate::shell"#];
            #[cfg(all(test, unix))]
            fn helper<A, B>(_: A, _: B) -> crate::shell::App { crate::shell::App }
            #[cfg(test)]
            mod tests { use crate::shell::App; }
        "##;
        assert_none(&breaches_with("kit/buttons.rs", code));
    }

    #[test]
    fn a_file_without_a_sentence_is_caught() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("inner")).unwrap();
        for (text, findings) in [
            ("//! This module is\n//! described.\n", 0),
            ("use std::fs;\n", 1),
            ("//! Helpers.\n", 1),
            ("//! This one has no full stop\n", 1),
            ("//! this one has no capital.\n", 1),
        ] {
            fs::write(folder.path().join("inner/file.rs"), text).unwrap();
            assert_eq!(files_without_a_sentence(folder.path()).len(), findings, "{text}");
        }
    }
}
