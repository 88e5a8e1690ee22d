//! Holds the source to the table of layers in `docs/architecture.md`.

use std::{
    collections::BTreeMap,
    fs,
    iter::Peekable,
    path::{Path, PathBuf},
};

type ModulePath = Vec<String>;

/// Each layer, with the paths outside it that it may use.
fn table() -> BTreeMap<String, Vec<ModulePath>> {
    let manual = include_str!("../../docs/architecture.md");
    let rows = (manual.lines())
        .skip_while(|line| !line.ends_with("| May use |"))
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    let quoted = |cell: &str| -> Vec<ModulePath> {
        let names = cell.split('`').skip(1).step_by(2);
        names
            .map(|name| name.split("::").map(String::from).collect())
            .collect()
    };
    rows.map(|row| {
        let cells: Vec<_> = row.split('|').collect();
        (quoted(cells[1])[0][0].clone(), quoted(cells[3]))
    })
    .collect()
}

/// Words and single signs, without comments or the unit tests at the end.
fn tokens(source: &str) -> Vec<&str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut tokens = Vec::new();
    for line in code.lines().filter(|it| !it.trim_start().starts_with("//")) {
        let mut rest = line.trim_start();
        while let Some(first) = rest.chars().next() {
            let word = rest.find(|letter| !is_word(letter)).unwrap_or(rest.len());
            let (token, after) = rest.split_at(word.max(first.len_utf8()));
            tokens.push(token);
            rest = after.trim_start();
        }
    }
    tokens
}

/// Follows `::name` and `::{...}` from `path`, and gives every path at which that ends.
fn follow<'a>(
    mut path: ModulePath,
    tokens: &mut Peekable<impl Iterator<Item = &'a str>>,
) -> Vec<ModulePath> {
    let step = |path: &mut ModulePath, name: &str| match name {
        "super" => drop(path.pop()),
        _ => path.push(name.into()),
    };
    while tokens.next_if_eq(&":").is_some() && tokens.next_if_eq(&":").is_some() {
        match tokens.next() {
            Some("{") => {
                let mut paths = Vec::new();
                while let Some(name) = tokens.next().filter(|&token| token != "}") {
                    let mut branch = path.clone();
                    step(&mut branch, name);
                    paths.extend(follow(branch, tokens));
                    while tokens.next_if(|&it| it != "," && it != "}").is_some() {}
                    tokens.next_if_eq(&",");
                }
                return paths;
            }
            name => step(&mut path, name.unwrap_or_default()),
        }
    }
    vec![path]
}

/// What the module names, in imports or in its code, that its layer may not use.
fn forbidden_paths(module: &[String], source: &str) -> Vec<String> {
    let allowed = table().remove(&module[0]);
    let allowed = allowed.unwrap_or_else(|| panic!("the table has no layer {}", module[0]));
    let (mut tokens, mut paths) = (tokens(source).into_iter().peekable(), Vec::new());
    while let Some(token) = tokens.next() {
        let start = match token {
            "crate" => &[][..],
            "super" => &module[..module.len() - 1],
            _ => continue,
        };
        if tokens.peek() == Some(&":") {
            paths.extend(follow(start.to_vec(), &mut tokens));
        }
    }
    let is_allowed = |path: &ModulePath| {
        path.starts_with(&module[..1]) || allowed.iter().any(|it| path.starts_with(it))
    };
    let forbidden = paths.into_iter().filter(|path| !is_allowed(path));
    forbidden.map(|path| path.join("::")).collect()
}

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries
            .flat_map(|it| files_in(it.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_module_uses_a_layer_that_the_table_forbids() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut faults, mut modules) = (Vec::new(), 0);
    for file in files_in(root.clone()) {
        let name = file.strip_prefix(&root).unwrap().to_str().unwrap();
        let Some(stem) = name.strip_suffix(".rs") else {
            continue;
        };
        let module = stem.trim_end_matches("/mod").split('/');
        let module: ModulePath = module.map(String::from).collect();
        if ["lib", "main"].contains(&stem) || module.contains(&"tests".into()) {
            continue;
        }
        let paths = forbidden_paths(&module, &fs::read_to_string(&file).unwrap());
        faults.extend(paths.iter().map(|path| format!("src/{name} uses {path}")));
        modules += 1;
    }
    assert!(modules > 100, "only {modules} modules were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_planted_import_is_found_however_it_is_written() {
    let module = ["lab", "traces"].map(String::from);
    for (source, found) in [
        ("use crate::cli::output;", "cli::output"),
        (
            "use crate::{air::page as p, daemon::{store::Reader, web}};",
            "daemon::web",
        ),
        ("use super::super::radio;", "radio"),
        ("use super::{capacity, super::radio};", "radio"),
        ("fn f() { crate::radio::open() }", "radio::open"),
        ("use crate::page;", "page"),
    ] {
        assert_eq!(forbidden_paths(&module, source), [found]);
    }
}
