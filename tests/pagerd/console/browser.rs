//! Headless Chromium, through chromedriver's WebDriver port on loopback.

use std::{
    fs::{self, File},
    os::unix::process::CommandExt,
    process::{Child, Command},
};

use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Station, TIMEOUT, eventually};

pub const ENTER: &str = "\u{e007}";
pub const CONTROL_ENTER: &str = "\u{e009}\u{e007}\u{e000}";
pub const BACKSPACE: &str = "\u{e003}";

/// Most of these keep Chromium off the network.
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --disable-dev-shm-usage \
    --no-proxy-server --window-size=1300,1100";

pub type Spot = [i32; 2];

pub struct Browser {
    driver: Child,
    agent: ureq::Agent,
    url: String,
    folder: TempDir,
}

impl Browser {
    /// With the console of `station` open.
    pub fn open(station: &Station) -> Self {
        let browser = Self::start();
        let probe = json!({ "source": include_str!("probe.js") });
        browser.devtools("Page.addScriptToEvaluateOnNewDocument", probe);
        let url = format!("http://{}/", station.address("http"));
        browser.post("/url", json!({ "url": url })).unwrap();
        browser
    }

    fn start() -> Self {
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
        let preferences = json!({ "download.default_directory": browser.folder.path() });
        let wanted = json!({
            "goog:chromeOptions": { "args": flags, "prefs": preferences },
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

    pub fn devtools(&self, command: &str, parameters: Value) {
        let body = json!({ "cmd": command, "params": parameters });
        self.post("/goog/cdp/execute", body).unwrap();
    }

    pub fn reload(&self) {
        self.post("/refresh", json!({})).unwrap();
    }

    /// Gives what `script` returns, once that has resolved.
    pub fn run(&self, script: &str) -> Value {
        let body = json!({ "script": script, "args": [] });
        self.post("/execute/sync", body).unwrap()
    }

    /// From now on all presses come at once for the console, however slow this machine is.
    pub fn stop_clock(&self) {
        self.run("probe.stoppedAt = performance.now() - probe.skippedMs");
    }

    /// Lets the console note where its buttons are, and then moves its clock on.
    pub fn hesitate(&self) {
        self.run("await new Promise((done) => setTimeout(done, 110)); probe.skippedMs += 5000");
    }

    /// The requests to change something that the console has made since this was last asked.
    pub fn changes(&self) -> Vec<String> {
        serde_json::from_value(self.run("return probe.changes.splice(0)")).unwrap()
    }

    /// Waits for a download whose name starts with `start`, and gives its text.
    pub fn saved(&self, start: &str) -> String {
        eventually(start, || {
            let mut files = fs::read_dir(self.folder.path()).unwrap().flatten();
            let file = files.find(|file| {
                let name = file.file_name().into_string().unwrap();
                name.starts_with(start) && name.ends_with(".csv")
            })?;
            let text = fs::read_to_string(file.path()).ok()?;
            (!text.is_empty()).then_some(text)
        })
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

    /// Presses Enter wherever the focus is.
    pub fn press_enter(&self, with_control: bool) {
        let keys = [with_control.then_some("\u{e009}"), Some(ENTER)];
        let strokes: Vec<_> = (["keyDown", "keyUp"].iter())
            .flat_map(|way| {
                keys.iter()
                    .flatten()
                    .map(move |key| json!({ "type": way, "value": key }))
            })
            .collect();
        let keyboard = json!({ "type": "key", "id": "keyboard", "actions": strokes });
        self.post("/actions", json!({ "actions": [keyboard] }))
            .unwrap();
    }

    /// Sets a field as a date picker would, since the order of a typed date depends on the locale.
    pub fn pick(&self, selector: &str, value: &str) {
        self.run(&format!(
            "const field = document.querySelector({selector:?});
             field.value = {value:?};
             field.dispatchEvent(new Event('input', {{ bubbles: true }}));"
        ));
    }

    /// The middle of an element on the screen.
    pub fn spot(&self, selector: &str) -> Spot {
        let middle = "shown.map((element) => element.getBoundingClientRect())
            .map((box) => [box.x + box.width / 2, box.y + box.height / 2].map(Math.round))[0]";
        eventually(selector, || {
            serde_json::from_value(self.evaluate(middle, selector)?).ok()
        })
    }

    pub fn point_at(&self, spot: Spot) {
        self.mouse(spot, &[]);
    }

    /// Clicks whatever is there by now.
    pub fn click_at(&self, spot: Spot) {
        self.mouse(spot, &["pointerDown", "pointerUp"]);
    }

    fn mouse(&self, [x, y]: Spot, presses: &[&str]) {
        let mut steps = vec![json!({ "type": "pointerMove", "x": x, "y": y, "duration": 0 })];
        steps.extend(
            presses
                .iter()
                .map(|way| json!({ "type": way, "button": 0 })),
        );
        let mouse = json!({ "type": "pointer", "id": "mouse", "actions": steps });
        self.post("/actions", json!({ "actions": [mouse] }))
            .unwrap();
    }

    /// The `expression` has the visible matches of `selector` as `shown`.
    pub fn evaluate(&self, expression: &str, selector: &str) -> Option<Value> {
        let script = format!(
            "const shown = [...document.querySelectorAll(arguments[0])]
                 .filter((element) => element.checkVisibility());
             return {expression};"
        );
        let body = json!({ "script": script, "args": [selector] });
        self.post("/execute/sync", body).ok()
    }

    /// Waits until a visible element holds `text`, or a field has it as its value.
    pub fn see(&self, selector: &str, text: &str) {
        eventually(&format!("{text:?} in {selector}"), || {
            let shown = self.evaluate(
                "shown.map((element) => element.value || element.textContent).join()",
                selector,
            )?;
            let shown = shown.as_str()?.replace('\u{a0}', " ");
            shown.contains(text).then_some(())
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
