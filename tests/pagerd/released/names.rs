//! Reduces an output to the names in it that a script may rely on.

use std::collections::BTreeSet;

use serde_json::Value;

pub type Names = BTreeSet<String>;

/// Each field's path, with its type unless it is null or empty.
pub fn of_json(value: &Value) -> Names {
    let mut names = Names::new();
    add_fields(value, "", &mut names);
    names
}

fn add_fields(value: &Value, path: &str, names: &mut Names) {
    let kind = match value {
        Value::Object(fields) if !fields.is_empty() => {
            let add = |(name, field)| add_fields(field, &format!("{path}.{name}"), names);
            return fields.iter().for_each(add);
        }
        Value::Array(items) if !items.is_empty() => {
            let add = |item| add_fields(item, &format!("{path}[]"), names);
            return items.iter().for_each(add);
        }
        Value::Null | Value::Object(_) | Value::Array(_) => "",
        Value::Bool(_) => ": boolean",
        Value::Number(_) => ": number",
        Value::String(_) => ": string",
    };
    names.insert(format!("{path}{kind}"));
}

/// The flags, long and short.
pub fn of_help(help: &str) -> Names {
    // A description that wraps is indented further than any flag.
    let entries = help.lines().filter(|line| !line.starts_with("       "));
    let words = entries.flat_map(|line| {
        let words = line.split([' ', ',']).filter(|word| !word.is_empty());
        words.take_while(|word| word.starts_with('-'))
    });
    words.map(String::from).collect()
}

/// Each metric's type, and each series with its labels.
pub fn of_metrics(text: &str) -> Names {
    let lines = text.lines().filter(|line| !line.starts_with("# HELP"));
    let names = lines.filter_map(|line| match line.strip_prefix("# TYPE ") {
        Some(typed) => Some(typed.replace(' ', " is a ")),
        None => Some(line.rsplit_once(' ')?.0.into()),
    });
    let version = format!("\"{}\"", env!("CARGO_PKG_VERSION"));
    names
        .map(|name| name.replace(&version, "VERSION"))
        .collect()
}

/// Each column with its place.
pub fn of_csv(text: &str) -> Names {
    let columns = text.lines().take(1).flat_map(|header| header.split(','));
    let columns = (1..).zip(columns);
    columns
        .map(|(place, name)| format!("column {place:02} is {name}"))
        .collect()
}
