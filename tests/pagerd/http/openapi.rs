//! Holds the OpenAPI document to what the port really does.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{
    DIRECTORY,
    client::{Client, Events},
};
use crate::support::Station;

struct Document(Value);

impl Document {
    /// Stricter than JSON Schema: a field that the document does not name is an error.
    fn check(&self, schema: &Value, value: &Value) -> Result<(), String> {
        let list = |key: &str| schema[key].as_array().cloned();
        if let Some(reference) = schema["$ref"].as_str() {
            return self.check(self.0.pointer(&reference[1..]).unwrap(), value);
        }
        let kinds: &[&str] = match value {
            Value::Null => &["null"],
            Value::Bool(_) => &["boolean"],
            Value::Number(number) if number.is_f64() => &["number"],
            Value::Number(_) => &["integer", "number"],
            Value::String(_) => &["string"],
            Value::Array(_) => &["array"],
            Value::Object(_) => &["object"],
        };
        let fits = if let Some(choices) = list("anyOf") {
            choices.iter().any(|one| self.check(one, value).is_ok())
        } else if let Some(allowed) = list("enum") {
            allowed.contains(value)
        } else if let Some(constant) = schema.get("const") {
            constant == value
        } else {
            let types = list("type").unwrap_or_else(|| vec![schema["type"].clone()]);
            kinds.iter().any(|kind| types.contains(&json!(kind)))
        };
        let lacks = |name: &Value| value.is_object() && value.get(name.as_str().unwrap()).is_none();
        if !fits || list("required").unwrap_or_default().iter().any(lacks) {
            return Err(format!("{value} does not fit {schema}"));
        }
        if let (Some(items), Some(each)) = (value.as_array(), schema.get("items")) {
            items.iter().try_for_each(|item| self.check(each, item))?;
        }
        for (name, field) in value.as_object().into_iter().flatten() {
            let known = match schema.get("properties") {
                Some(fields) => Some(fields.get(name).ok_or(format!("{name} is undocumented"))?),
                None => schema.get("additionalProperties"),
            };
            known.map_or(Ok(()), |schema| self.check(schema, field))?;
        }
        Ok(())
    }

    #[track_caller]
    fn expect(&self, name: &str, value: &Value) {
        self.check(&self.0["components"]["schemas"][name], value)
            .unwrap();
    }
}

/// The names in backticks that follow "expected" in a refusal of an unknown field.
fn expected_names(error: &Value) -> BTreeSet<&str> {
    let (_, names) = error["error"]
        .as_str()
        .unwrap()
        .split_once("expected")
        .unwrap();
    names.split('`').skip(1).step_by(2).collect()
}

#[test]
fn every_method_parameter_reply_and_event_is_as_documented() {
    let station = Station::start(DIRECTORY);
    let client = Client::new(&station);
    let document = Document(client.get("/api/openapi.json").ok());
    let mut events = Events::open(&station);
    events.next("status").unwrap();
    let page = json!({ "to": "Anna", "text": "é", "not_before": "2020-01-01T00:00:00Z" });
    client.post("/api/pages", &page).ok();
    document.expect("Packet", &events.next("packet").unwrap());
    document.expect("Page", &events.next("page").unwrap());
    document.expect("Status", &events.next("status").unwrap());
    let later = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
    let held = json!({ "to": "both", "not_before": later });
    document.expect("Accepted", &client.post("/api/pages", held).ok());

    let typo = client.post("/api/pages", r#"{"x":1}"#).json();
    let fields = document.0["components"]["schemas"]["NewPage"]["properties"].as_object();
    let fields = fields.unwrap().keys().map(String::as_str).collect();
    assert_eq!(expected_names(&typo), fields);

    for (path, operations) in document.0["paths"].as_object().unwrap() {
        let (url, operations) = (
            (path.replace("{id}", "2").replace("{to}", "8")).replace("{name}", "Anna"),
            operations.as_object().unwrap(),
        );
        let wrong = client.curl(&url, &["-X", "PATCH"], "");
        document.expect("Error", &wrong.json());
        let allowed = wrong.header("allow").unwrap().to_lowercase();
        let allowed: BTreeSet<_> = allowed.split(',').filter(|&m| m != "head").collect();
        assert_eq!(allowed, operations.keys().map(String::as_str).collect());

        for (method, operation) in operations {
            let Some(reply) = operation.pointer("/responses/200/content/application~1json") else {
                continue;
            };
            // This needs a sender with `allow_get`, and takes any parameter as a field.
            if operation["operationId"] == "receiveWebhookByGet" {
                continue;
            }
            let body = match path.as_str() {
                "/api/alertmanager" => json!({ "alerts": [{ "labels": { "pager": "8" } }] }),
                "/api/diversions" => json!({ "name": "Anna", "to": "lab" }),
                _ => page.clone(),
            };
            if let Some(schema) = operation.pointer("/requestBody/content/application~1json") {
                document.check(&schema["schema"], &body).unwrap();
            }
            let call = |url: &str| match method.as_str() {
                "post" => client.post(url, &body),
                other => client.curl(url, &["-X", &other.to_uppercase()], ""),
            };
            let query = if path.ends_with("totals") {
                "?by=day"
            } else {
                ""
            };
            (document.check(&reply["schema"], &call(&format!("{url}{query}")).ok())).unwrap();
            let parameters = operation["parameters"].as_array().into_iter().flatten();
            let names: BTreeSet<_> = parameters
                .map(|it| {
                    it["$ref"]
                        .as_str()
                        .and_then(|to| document.0.pointer(&to[1..]))
                        .unwrap_or(it)
                })
                .filter(|parameter| parameter["in"] == "query")
                .map(|parameter| parameter["name"].as_str().unwrap())
                .collect();
            // With one channel, `inhibit` and `resume` take no notice of other parameters.
            if !names.is_empty() && names != ["channel"].into() {
                assert_eq!(expected_names(&call(&format!("{url}?x=1")).json()), names);
            }
        }
    }
}
