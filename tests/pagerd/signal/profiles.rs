use std::fs;

use super::doctor::{doctor, said};

#[test]
fn each_profile_lacks_a_frequency_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/firmware-config")).unwrap();
    let profiles: Vec<_> = (files.map(|file| file.unwrap().path()))
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect();
    assert_eq!(profiles.len(), 7);
    for path in profiles {
        // So that nothing of this machine's is touched.
        let profile = (fs::read_to_string(&path).unwrap())
            .replace("/dev/", "missing/")
            .replace("rigctld = ", "cm108 = ")
            .replace("plughw:1", "null");
        let report = doctor(folder.path(), &profile);
        let failures = said(&report, "config", "failed") + &said(&report, "receiver", "failed");
        assert!(
            failures.contains("channel.frequency_hz"),
            "{path:?}: {report}"
        );

        let completed = profile.replace("# frequency_hz =", "frequency_hz = 439987500");
        let report = doctor(folder.path(), &completed);
        assert_eq!(
            said(&report, "config", "ok"),
            "pagerd.toml",
            "{path:?}: {report}"
        );
    }
}
