//! Puts a transcript's question to the real binary.

use std::{fs, path::Path};

use serde_json::Value;

use super::names::{self, Names};
use crate::{
    http::client::{Client, Events},
    support::{Station, eventually, pagerd, stdout},
};

/// `pagerd ARGUMENTS`, which must succeed, or `cat FILE` for a table that an earlier one wrote.
pub fn run_command(question: &str, folder: &Path) -> Names {
    if let Some(file) = question.strip_prefix("cat ") {
        return names::of_csv(&fs::read_to_string(folder.join(file)).unwrap());
    }
    let arguments = question.strip_prefix("pagerd ").unwrap().split(' ');
    let mut command = pagerd();
    // Where SoapySDR finds no driver, and so no real radio.
    command.env("SOAPY_SDR_ROOT", folder);
    command.env_remove("SOAPY_SDR_PLUGIN_PATH");
    let output = stdout(command.args(arguments).current_dir(folder), b"");
    if question.ends_with(" -h") {
        names::of_help(&output)
    } else if question.contains(" --json") {
        let values = serde_json::Deserializer::from_str(&output).into_iter::<Value>();
        values
            .flat_map(|value| names::of_json(&value.unwrap()))
            .collect()
    } else {
        Names::new()
    }
}

/// `line TEXT`, `event NAME`, `log MESSAGE`, `METHOD PATH [BODY]`, or a command in its folder.
pub fn ask_station(question: &str, station: &Station, events: &mut Events) -> Names {
    match question.split_once(' ').unwrap() {
        ("pagerd" | "cat", _) => {
            let server = station.address("line").to_string();
            run_command(&question.replace("SERVER", &server), &station.path(""))
        }
        ("line", text) => names::of_json(&station.connect().ask(text)),
        ("event", name) => names::of_json(&events.next(name).unwrap()),
        ("log", message) => names::of_json(&eventually(message, || {
            let mut log = station.log().into_iter();
            log.find(|line| line["message"] == message)
        })),
        (method, request) => ask_http(method, request, station),
    }
}

fn ask_http(method: &str, request: &str, station: &Station) -> Names {
    let client = Client::new(station);
    let reply = match request.split_once(' ') {
        Some((path, body)) => client.curl(path, &["-X", method, "--data-binary", "@-"], body),
        None => client.curl(request, &["-X", method], ""),
    };
    let mut names = match request {
        "/metrics" => names::of_metrics(&reply.text),
        "/" | "/api/openapi.json" => Names::new(),
        _ => names::of_json(&reply.json()),
    };
    names.insert(format!("status {}", reply.status));
    names
}
