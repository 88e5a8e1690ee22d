//! Looking pagers up, and reading them from spreadsheets.

use super::*;

fn build(table: &str, bytes: &[u8]) -> Result<Directory, String> {
    let settings = toml::from_str(&format!("file = 'pagers.csv'\n{table}"));
    Directory::build(
        &settings.map_err(|error| error.to_string())?,
        bytes,
        &Charsets::default(),
        &Protocols::default(),
    )
}

fn from_sheet(bytes: &[u8]) -> Result<Directory, String> {
    build("", bytes)
}

/// Each pager that gets a page, with its RIC and any function.
fn paged(directory: &Directory, address: &str) -> String {
    let each = directory.find(address).unwrap().into_iter().map(|pager| {
        let function = pager.function.map_or(String::new(), |it| format!("/{it}"));
        format!("{} {}{function}", pager.name, pager.address())
    });
    Vec::from_iter(each).join(", ")
}

const CLEAN: &str = "name,id,ric,type,function,charset,priority,groups\n\
                     Röntgen,101,1234567,alpha,2,german,urgent,\"night,imaging\"\n\
                     Porter,,800,tone,,,,night\n";

#[test]
fn names_and_ids_come_before_rics() {
    let directory = from_sheet(CLEAN.as_bytes()).unwrap();
    let rics = |address| {
        directory.find(address).map(|pagers| {
            pagers
                .iter()
                .map(|pager| pager.address().number())
                .collect::<Vec<_>>()
        })
    };
    for (address, expected) in [
        (" RÖNTGEN", &[1_234_567][..]),
        ("0101", &[1_234_567]),
        ("Night", &[1_234_567, 800]),
        ("102", &[102]),
    ] {
        assert_eq!(rics(address).as_deref(), Ok(expected), "{address}");
    }
    assert_eq!(rics("day").unwrap_err().cause, Cause::UnknownPager);
    assert_eq!(rics("4783424").unwrap_err().cause, Cause::BadAddress);
}

#[test]
fn a_spreadsheets_version_reads_as_the_clean_one() {
    let saved = b"Pagers 2026;;;\r\n\r\nName;ID;RIC;Type;Function;Character set;Default priority;Groups;Notes\r\n\
                  R\xf6ntgen;101;1234567;Alpha;2;german;URGENT;night, imaging;new battery\r\n;;;;;;;;\r\n\
                  Porter ;;0000800;Tone;;;;night;\r\n";
    let [saved, clean] = [saved, CLEAN.as_bytes()].map(|bytes| from_sheet(bytes).unwrap());
    assert_eq!((saved.pagers, saved.groups), (clean.pagers, clean.groups));
}

#[test]
fn a_broken_sheet_names_the_line_and_the_cause() {
    for (rows, cause) in [
        ("a,1\nA,2", "line 3: the name \"A\" is already"),
        ("a,4783424", "line 2: RIC 4783424 is out of range"),
        ("a,1.23E+06", "line 2: RIC \"1.23E+06\""),
        ("a,", "line 2: the RIC is missing"),
        ("a,1,234", "line 2: the row has more cells"),
    ] {
        let error = from_sheet(format!("name,ric\n{rows}").as_bytes()).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_encoding_key_names_the_files_code_page() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"name,ric\n\xc2\xf0\xe0\xf7,8").unwrap();
    let table = format!("file = {:?}\nencoding = \"windows-1251\"", file.path());
    let directory = Directory::load(&toml::from_str(&table).unwrap(), &Charsets::default());
    assert_eq!(
        directory.unwrap().find("врач").unwrap()[0]
            .address()
            .number(),
        8
    );
}

#[test]
fn a_number_that_has_left_is_refused_until_it_is_listed_again() {
    let mut numbers = BTreeSet::new();
    let mut next = |rows: &str| {
        let mut directory = from_sheet(format!("id,ric,groups\n{rows}").as_bytes()).unwrap();
        numbers = directory.reserve_numbers(&numbers);
        ["101", "7a", "55", "800"].map(|to| Some(directory.find(to).ok()?[0].address().number()))
    };
    next("101,8,55\n7A,16,\n800,800,");
    for _ in 0..2 {
        assert_eq!(next("lab,101,"), [None, None, None, Some(800)]);
    }
    assert_eq!(next("101,101,"), [Some(101), None, None, Some(800)]);
    assert_eq!(next("lab,8,"), [Some(101), None, None, Some(800)]);
}

#[test]
fn other_programs_columns_are_known() {
    for (sheet, name, expected) in [
        (
            "Name;RIC;Sub-RIC\nEngine 1;0120008;A\nEngine 2;0120008;B",
            "engine 2",
            "Engine 2 120008/1",
        ),
        (
            "id,address,alias,agency\n1,0120008,North Station,FIRE",
            "1",
            "North Station 120008",
        ),
        (
            "ric,description\n# a note\n120008B,\"North Station\"",
            "north station",
            "North Station 120008/1",
        ),
        ("name,ric,Funktion\n#1 Pump,8,2", "#1 pump", "#1 Pump 8/2"),
    ] {
        assert_eq!(
            paged(&from_sheet(sheet.as_bytes()).unwrap(), name),
            expected
        );
    }
}

#[test]
fn a_sheet_that_is_good_without_its_guessed_columns_loads_with_a_warning_for_each() {
    let sheet =
        b"id,ric,alias,Funktion,Prio,Ward,\n1,8,North,Arzt,urgent,3,x\n2,16,North,Pflege,,4,";
    let directory = from_sheet(sheet).unwrap();
    assert_eq!(
        [paged(&directory, "1"), paged(&directory, "2")],
        ["North 8", "2 16"]
    );
    assert_eq!(
        directory.pagers[0].priority,
        Some(crate::air::page::Priority::Urgent)
    );
    let expected = [
        "\"Ward\" is not used",
        "column 7 has no title",
        "so are 1 more",
        "line 3: the name",
    ];
    assert_eq!(
        directory.warnings.len(),
        expected.len(),
        "{:?}",
        directory.warnings
    );
    for (warning, part) in directory.warnings.iter().zip(expected) {
        assert!(warning.contains(part), "{warning}");
    }
    let clash = from_sheet(b"name,ric,Gruppe\nAnna,8,Lab\nLab,16,").unwrap();
    assert!(clash.groups.is_empty() && clash.warnings.concat().contains("line 3"));
}

#[test]
fn columns_can_be_mapped_and_ignored() {
    let sheet = b"Who,Number,Function,Bits\nAnna,8,Nurse,2";
    let table =
        "columns = { who = 'name', Number = 'ric', Bits = 'function', Function = 'ignore' }";
    let directory = build(table, sheet).unwrap();
    assert_eq!(
        (&*paged(&directory, "anna"), directory.warnings.len()),
        ("Anna 8/2", 0)
    );
    let error = build(&table.replace("Bits", "Bit"), sheet).unwrap_err();
    assert!(
        error.contains("\"Bit\", and there is no such column"),
        "{error}"
    );
}

#[test]
fn every_error_is_reported_in_one_run() {
    let sheet = b"name,ric,function\na,x,Nurse\nb,8,\nB,16,";
    let errors = build("groups.all = ['a', 'c']", sheet).unwrap_err();
    let expected = [
        "line 2: RIC",
        "\"function\" = \"ignore\"",
        "line 4: the name",
        "the name or id \"c\"",
    ];
    assert_eq!(errors.lines().count(), expected.len(), "{errors}");
    assert!(
        errors
            .lines()
            .zip(expected)
            .all(|(line, part)| line.contains(part)),
        "{errors}"
    );
}

#[test]
fn groups_nest_and_a_shared_ric_is_one_page_for_those_that_can_read_it() {
    let sheet = b"name,ric,type,baud,groups\na,8,,,porters\nb,9,tone,,porters\nc,10,numeric,,porters\nd,11,,512,porters\ne,12,,,";
    let table = "groups.porters = { ric = '500B' }\ngroups.all = { id = '9', members = ['e', 'porters', 'a'] }";
    let directory = build(table, sheet).unwrap();
    assert_eq!(paged(&directory, "9"), "porters 500/1, e 12, c 10, d 11");
    assert_eq!(paged(&directory, "500"), "porters 500/1");
    assert_eq!(directory.members("all").unwrap().count(), 5);
    for (table, cause) in [
        (
            "groups = { x = ['y'], y = ['a', 'x'] }",
            "x holds y holds x",
        ),
        ("groups.x = { priority = 'urgent' }", "no members"),
        (
            "groups.x = { members = ['a'], ttl_seconds = 0 }",
            "ttl_seconds is 0",
        ),
        ("groups.x = { members = ['a'], id = 'b' }", "already"),
        ("groups.x = { member = ['a'] }", "unknown field"),
    ] {
        let error = build(table, sheet).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
