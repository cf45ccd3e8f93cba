//! This test reads the sources, and keeps model names out of all logic but their class's.

use std::fs;
use std::path::Path;

const MODELS: [&str; 11] = [
    "34401A", "33120A", "E3631A", "34970A", "54601A", "54620A", "53131A", "4017", "4021", "4050",
    "4080",
];
const CLASS_MODULES: [&str; 2] = ["core/src/description/class.rs", "core/src/instrument/class"];

/// Gives the numbers of the lines of code that name a model, up to a file's own tests.
fn lines_naming_a_model(text: &str) -> Vec<usize> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let names_model = |line: &str| {
        let is_embedded_file = line.ends_with(".ron\",");
        let is_help_example = line.starts_with("fieldbench ");
        !(line.starts_with("//") || is_embedded_file || is_help_example)
            && MODELS.iter().any(|model| line.to_uppercase().contains(model))
    };
    (1..).zip(code.lines()).filter(|(_, line)| names_model(line.trim())).map(|it| it.0).collect()
}

fn search(path: &Path, found: &mut Vec<String>) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let is_for_tests = name.ends_with("tests") || matches!(name, "testing" | "benchmarks");
    if is_for_tests || CLASS_MODULES.iter().any(|module| path.ends_with(module)) {
        return;
    }
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| search(&entry.unwrap().path(), found));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let lines = lines_naming_a_model(&fs::read_to_string(path).unwrap().replace('\r', ""));
        found.extend(lines.iter().map(|line| format!("{}:{line}", path.display())));
    }
}

#[test]
fn no_model_name_stands_in_logic_outside_its_class() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut found = Vec::new();
    ["core/src", "app/src"].iter().for_each(|folder| search(&repository.join(folder), &mut found));
    assert!(found.is_empty(), "Ask for the class instead:\n{}", found.join("\n"));
}

#[test]
fn a_name_is_caught_in_code_and_not_in_comments_or_tests() {
    let text = "/// The 34401A.\nif model == \"e3631a\" {}\nmatch code { 4050 => {} }\n\
        #[cfg(test)]\nmod tests {\n\"33120A\"\n}";
    assert_eq!(lines_naming_a_model(text), [2, 3]);
}
