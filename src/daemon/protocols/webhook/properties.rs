//! Whatever the body, each piece of it airs or is named in a warning.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Body, from_query, read};
use crate::air::page::Request;

/// Names that steer the readers. Every other name is made up, and used once.
const NAMES: &str = "text text text message body content description output title summary host device \
    name monitor state status severity source eventDescription event payload data alerts attachments \
    blocks embeds fields facts items value fallback footer author type time priority password";
const BODIES: u64 = 2000;

struct Field {
    name: String,
    /// Empty in an empty field, and often in one that has others within it.
    value: String,
    inner: Vec<Field>,
    /// A list in JSON, and an attribute in XML.
    is_other_form: bool,
}

fn fields(random: &mut ChaCha8Rng, depth: usize, count: &mut usize) -> Vec<Field> {
    let names: Vec<_> = NAMES.split(' ').collect();
    let field = |random: &mut ChaCha8Rng, count: &mut usize| {
        *count += 1;
        let id = *count;
        let has_inner = depth > 0 && id < 10 && random.random_bool(0.35);
        Field {
            name: match random.random_range(0..names.len() + 10) {
                index if index < names.len() => names[index].to_owned(),
                _ => format!("n{id}x"),
            },
            value: match random.random_range(0..12) {
                0 => String::new(),
                2.. if has_inner => String::new(),
                // Numbers recur, so that one piece could pass for another.
                1..4 => random.random_range(7001..7003).to_string(),
                4 => format!("<b>v{id}x</b> w{id}x"),
                5 => format!("*v{id}x* & w{id}x"),
                _ => format!("v{id}x"),
            },
            inner: if has_inner {
                fields(random, depth - 1, count)
            } else {
                Vec::new()
            },
            is_other_form: random.random_bool(0.3),
        }
    };
    (0..random.random_range(1..5))
        .map(|_| field(random, count))
        .collect()
}

fn json(fields: &[Field]) -> String {
    let members = fields.iter().map(|field| {
        let mut items = Vec::new();
        if field.value.starts_with('7') {
            items.push(field.value.clone());
        } else if !field.value.is_empty() {
            items.push(format!("{:?}", field.value));
        }
        items.extend((!field.inner.is_empty()).then(|| json(&field.inner)));
        match &items[..] {
            [] if !field.is_other_form => format!("{:?}:null", field.name),
            [one] if !field.is_other_form => format!("{:?}:{one}", field.name),
            _ => format!("{:?}:[{}]", field.name, items.join(",")),
        }
    });
    format!("{{{}}}", Vec::from_iter(members).join(","))
}

fn xml(name: &str, value: &str, fields: &[Field]) -> String {
    let escaped = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;");
    let (mut attributes, mut content) = (String::new(), escaped(value));
    for field in fields {
        if field.is_other_form && field.inner.is_empty() {
            attributes += &format!(" {}='{}'", field.name, escaped(&field.value));
        } else {
            content += &xml(&field.name, &field.value, &field.inner);
        }
    }
    match &*content {
        "" => format!("<{name}{attributes}/>"),
        _ => format!("<{name}{attributes}>{content}</{name}>"),
    }
}

/// A field with others within it holds them as JSON.
fn pairs(fields: &[Field]) -> Vec<(&str, String)> {
    let mut pairs = Vec::new();
    for field in fields {
        if field.inner.is_empty() || !field.value.is_empty() {
            pairs.push((&*field.name, field.value.clone()));
        }
        pairs.extend((!field.inner.is_empty()).then(|| (&*field.name, json(&field.inner))));
    }
    pairs
}

/// Adds the made-up names and the words of the fields that the warning does not name.
fn unnamed(fields: &[Field], outer: &str, warning: &str, words: &mut Vec<String>) {
    for field in fields {
        let path = format!("{outer}{}", field.name);
        if warning.contains(&format!("{path:?}")) {
            continue;
        }
        // A name is lost with all that is in it, which the warning may name one by one.
        let is_named_within = warning.contains(&format!("\"{path}."));
        words.extend((field.name.ends_with('x') && !is_named_within).then(|| field.name.clone()));
        let own = field.value.split(|c: char| !c.is_alphanumeric());
        words.extend(own.filter(|it| it.len() > 1).map(str::to_owned));
        unnamed(&field.inner, &format!("{path}."), warning, words);
    }
}

/// How many words had to air.
fn check(body: &str, fields: &[Field], root: &str, page: &Request) -> usize {
    let (text, warning) = (page.text.as_deref().unwrap(), page.warnings.join("; "));
    let mut words = Vec::new();
    // The one field of a form has a warning of its own.
    if !warning.contains("and more") && !warning.contains("?field=") {
        unnamed(fields, root, &warning, &mut words);
    }
    for word in &words {
        let count = words.iter().filter(|it| *it == word).count();
        assert!(
            text.matches(&**word).count() >= count,
            "{word} is lost\n{body}\n{text}\n{warning}"
        );
    }
    words.len()
}

#[test]
fn each_piece_of_a_body_airs_or_is_named_in_a_warning() {
    let mut aired = [0; 6];
    for seed in 0..BODIES {
        let fields = fields(&mut ChaCha8Rng::seed_from_u64(seed), 3, &mut 0);
        let (json, xml) = (json(&fields), xml("root", "", &fields));
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs(&fields))
            .finish();
        let part = |(name, value)| {
            format!("--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
        };
        let parts = String::from_iter(pairs(&fields).into_iter().map(part)) + "--b--";
        let post = |body, kind| read(body, kind, None, None).ok();
        let pages = [
            (&json, "", post(&json, "application/json")),
            (&json, "", Some(Body::json(&json).unwrap().any_page(None))),
            (
                &xml,
                "root.",
                post(&xml, ["", "text/xml"][seed as usize % 2]),
            ),
            (&form, "", post(&form, "application/x-www-form-urlencoded")),
            (&form, "", from_query(&form, None, None).ok()),
            (&parts, "", post(&parts, "multipart/form-data; boundary=b")),
        ];
        for ((body, root, page), aired) in pages.into_iter().zip(&mut aired) {
            *aired += page.map_or(0, |page| check(body, &fields, root, &page));
        }
    }
    // A warning that named everything would pass the check, and tell nobody anything.
    assert!(
        aired.iter().all(|&words| words > BODIES as usize / 2),
        "{aired:?}"
    );
}
