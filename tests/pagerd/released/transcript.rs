//! A list of questions, each followed by the names that its answer must hold.

use std::{fs, path::Path};

use super::{names::Names, release::Release};

/// Asks each question in turn, and fails with all that is missing. It leaves today's answers in
/// `target/tmp/released/VERSION`, to become the next release's lists.
pub fn check(release: Release, file: &str, mut ask: impl FnMut(&str) -> Names) {
    let (mut missing, mut today) = (Vec::new(), String::new());
    for entry in release.read(file).split("\n\n") {
        let mut lines = entry.lines();
        let question = lines.next().and_then(|line| line.strip_prefix("> "));
        let question = question.unwrap_or_else(|| panic!("no question in {entry:?}"));
        let answer = ask(question);
        let lost = lines.filter(|name| !holds(&answer, name));
        missing.extend(lost.map(|name| format!("{question}: {name}")));
        today += &format!("\n> {question}\n");
        today.extend(answer.iter().map(|name| format!("{name}\n")));
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("released/{release}"));
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(file), today.trim_start()).unwrap();
    assert!(
        missing.is_empty(),
        "gone from {release}/{file}:\n{}",
        missing.join("\n")
    );
}

/// A field that is listed with no type may have any.
fn holds(answer: &Names, name: &str) -> bool {
    let mut endings = answer.iter().filter_map(|given| given.strip_prefix(name));
    endings.any(|ending| ending.is_empty() || ending.starts_with([':', '.', '[']))
}
