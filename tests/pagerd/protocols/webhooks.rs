//! Apprise, and the manual's recipe in a real Nagios.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    process::{Command, Stdio},
};

use super::aired;
use crate::support::{Decoded, Running, Station, stdout, unpacked};

const SENDERS: &str = "[senders]\nmonitor = { secret = 's3cret', allow_get = true }\nlocal = { networks = ['127.0.0.1'], operator = true }";

#[test]
fn apprise_pages_with_its_default_body_and_by_get() {
    let station = Station::start(&format!("{SENDERS}\n[directory.pagers]\non-call.ric = 8"));
    let url = format!("any:s3cret@{}/api/webhook/on-call", station.address("http"));
    let mut apprise = Command::new("apprise");
    apprise
        .args(["-t", "Disk", "-b", "2% left"])
        .env("no_proxy", "*");
    apprise.args([format!("json://{url}"), format!("form://{url}?method=GET")]);
    stdout(&mut apprise, b"");
    assert_eq!(station.connect().wait(1)["sender"], "monitor");
    assert_eq!(aired(station), vec![Decoded::new(8, 3, "Disk: 2% left"); 2]);
}

#[test]
fn the_nagios_recipe_keeps_any_output_as_text() {
    const OUTPUT: &str = r#"'a' "b" $(touch ran) `touch ran` %s &x=y in C:\"#;
    let station = Station::start(SENDERS);
    let (folder, manual) = (
        station.path("nagios"),
        include_str!("../../../docs/webhooks.md"),
    );
    let recipe = &manual[manual.find("define command {").unwrap()..];
    let recipe = recipe[..recipe.find("\n}").unwrap() + 2]
        .replace("/etc/nagios4", folder.to_str().unwrap())
        .replace("127.0.0.1:8480", &station.address("http").to_string());
    let periods =
        "check_period always\nnotification_period always\nmax_check_attempts 1\ncontacts jo";
    let days = ["sun", "mon", "tues", "wednes", "thurs", "fri", "satur"]
        .map(|day| format!("{day}day 00:00-24:00\n"));
    let objects = format!(
        "{recipe}\ndefine command {{\ncommand_name check\ncommand_line {0}/check\n}}\n\
         define timeperiod {{\ntimeperiod_name always\nalias always\n{1}}}\n\
         define contact {{\ncontact_name jo\npager 8\nservice_notification_options c\n\
         service_notification_period always\nhost_notification_period always\n\
         service_notification_commands notify-service-by-pagerd\nhost_notification_commands check\n}}\n\
         define host {{\nhost_name db1\n{periods}\n}}\n\
         define service {{\nhost_name db1\nservice_description Disk\ncheck_command check\n\
         check_interval 1\nnotification_interval 0\n{periods}\n}}\n",
        folder.display(),
        days.concat(),
    );
    let files = [
        "log_file",
        "lock_file",
        "status_file",
        "temp_file",
        "object_cache_file",
        "query_socket",
    ];
    let files = files
        .map(|key| format!("{key}={}/{key}\n", folder.display()))
        .concat();
    // No character is filtered out of the output.
    let config = format!(
        "{files}cfg_file=objects\ncheck_result_path={0}\ntemp_path={0}\nnagios_user=nobody\nnagios_group=nogroup\n\
         interval_length=1\nuse_syslog=0\ncheck_for_updates=0\ncheck_external_commands=0\n\
         retain_state_information=0\nenable_environment_macros=1\nillegal_macro_output_chars=~\n",
        folder.display()
    );
    fs::create_dir(&folder).unwrap();
    for (name, content) in [
        ("nagios.cfg", config),
        ("objects", objects),
        ("pagerd.header", "Authorization: Bearer s3cret\n".into()),
        (
            "check",
            format!("#!/bin/sh\ncat <<'END'\n{OUTPUT}\nEND\nexit 2\n"),
        ),
    ] {
        fs::write(folder.join(name), content).unwrap();
    }
    // Started by root, Nagios becomes nobody.
    for path in [station.path(""), folder.clone(), folder.join("check")] {
        fs::set_permissions(path, fs::Permissions::from_mode(0o777)).unwrap();
    }
    // Its workers are the same program, which nobody may reach where it was unpacked.
    let program = unpacked("nagios4").get_program().to_owned();
    stdout(
        Command::new("sh")
            .args(["-c", "cp \"$(command -v \"$0\")\" ."])
            .arg(program)
            .current_dir(&folder),
        b"",
    );
    let mut nagios = Command::new(folder.join("nagios4"));
    nagios
        .arg(folder.join("nagios.cfg"))
        .current_dir(&folder)
        .env("no_proxy", "*");
    let _nagios = Running::start(nagios.stdout(Stdio::null()));
    assert_eq!(station.logged("page aired")["sender"], "monitor");
    assert!(!folder.join("ran").exists());
    assert_eq!(
        aired(station),
        [Decoded::new(8, 3, &format!("db1 Disk CRITICAL: {OUTPUT}"))]
    );
}
