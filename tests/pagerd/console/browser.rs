//! Headless Chromium, through chromedriver's WebDriver port on loopback.

use std::{
    fs::{self, File},
    os::unix::process::CommandExt,
    process::{Child, Command},
};

use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{TIMEOUT, eventually};

/// Most of these keep Chromium off the network.
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --disable-dev-shm-usage \
    --no-proxy-server --window-size=1300,1100";

pub struct Browser {
    driver: Child,
    agent: ureq::Agent,
    url: String,
    folder: TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let log = folder.path().join("log");
        let driver = Command::new("chromedriver")
            .arg("--port=0")
            .env("TMPDIR", folder.path())
            .stdout(File::create(&log).unwrap())
            .process_group(0)
            .spawn()
            .expect("cannot run chromedriver, from Debian's chromium-driver");
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .timeout_global(Some(2 * TIMEOUT));
        let mut browser = Self {
            driver,
            agent: config.build().into(),
            url: String::new(),
            folder,
        };
        browser.url = eventually("chromedriver to listen", || {
            let log = fs::read_to_string(&log).unwrap();
            let (port, _) = log.split_once("successfully on port ")?.1.split_once('.')?;
            Some(format!("http://127.0.0.1:{port}/session"))
        });
        let profile = browser.folder.path().join("profile");
        let profile = format!("--user-data-dir={}", profile.display());
        let mut flags: Vec<_> = FLAGS.split_whitespace().collect();
        flags.extend([
            &profile,
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]);
        // Chromium refuses to run its sandbox as root.
        flags.extend(geteuid().is_root().then_some("--no-sandbox"));
        let wanted = json!({
            "goog:chromeOptions": { "args": flags },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        });
        let session = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.url += &format!("/{}", session.unwrap()["sessionId"].as_str().unwrap());
        browser
    }

    fn post(&self, path: &str, body: Value) -> Result<Value, Value> {
        let request = self.agent.post(format!("{}{path}", self.url));
        let mut response = request.send(body.to_string()).unwrap();
        let text = response.body_mut().read_to_string().unwrap();
        let value = serde_json::from_str::<Value>(&text).unwrap()["value"].take();
        match response.status().is_success() {
            true => Ok(value),
            false => Err(value),
        }
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url })).unwrap();
    }

    /// Tries until the element is there and takes the action, as the page redraws meanwhile.
    fn act(&self, selector: &str, action: &str, body: Value) {
        eventually(selector, || {
            let query = json!({ "using": "css selector", "value": selector });
            let found = self.post("/element", query).ok()?;
            let id = found.as_object()?.values().next()?.as_str()?;
            self.post(&format!("/element/{id}/{action}"), body.clone())
                .ok()
        });
    }

    pub fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    pub fn press(&self, selector: &str, keys: &str) {
        self.act(selector, "value", json!({ "text": keys }));
    }

    fn evaluate(&self, expression: &str, selector: &str) -> Option<Value> {
        let script = format!(
            "const shown = [...document.querySelectorAll(arguments[0])]
                 .filter((element) => element.checkVisibility());
             return {expression};"
        );
        let body = json!({ "script": script, "args": [selector] });
        self.post("/execute/sync", body).ok()
    }

    /// Waits until a visible element holds `text`.
    pub fn see(&self, selector: &str, text: &str) {
        eventually(&format!("{text:?} in {selector}"), || {
            let shown = self.evaluate(
                "shown.map((element) => element.textContent).join()",
                selector,
            )?;
            shown.as_str()?.contains(text).then_some(())
        });
    }

    /// Waits until no such element is visible.
    pub fn see_no(&self, selector: &str) {
        eventually(&format!("{selector} to go"), || {
            (self.evaluate("shown.length", selector)? == 0).then_some(())
        });
    }

    /// Exceptions and breaches of the content security policy, but not refused requests.
    pub fn errors(&self) -> Vec<Value> {
        let log = self.post("/se/log", json!({ "type": "browser" })).unwrap();
        let entries = log.as_array().unwrap().iter();
        entries
            .filter(|entry| entry["source"] != "network")
            .cloned()
            .collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.agent.delete(&self.url).call();
        let _ = kill_process_group(Pid::from_child(&self.driver), Signal::KILL);
        let _ = self.driver.wait();
    }
}
