//! Looking pagers up, and reading them from spreadsheets.

use super::*;

fn from_sheet(bytes: &[u8]) -> Result<Directory, String> {
    let mut directory = Directory::default();
    sheet::read(bytes, None, &mut directory, &Charsets::default()).map(|()| directory)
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
                .map(|pager| pager.ric().get())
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
    assert_eq!(from_sheet(saved), from_sheet(CLEAN.as_bytes()));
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
    assert_eq!(directory.unwrap().find("врач").unwrap()[0].ric().get(), 8);
}

#[test]
fn a_number_that_has_left_is_refused_until_it_is_listed_again() {
    let mut numbers = BTreeSet::new();
    let mut next = |rows: &str| {
        let mut directory = from_sheet(format!("id,ric,groups\n{rows}").as_bytes()).unwrap();
        numbers = directory.reserve_numbers(&numbers);
        ["101", "7a", "55", "800"].map(|to| Some(directory.find(to).ok()?[0].ric().get()))
    };
    next("101,8,55\n7A,16,\n800,800,");
    for _ in 0..2 {
        assert_eq!(next("lab,101,"), [None, None, None, Some(800)]);
    }
    assert_eq!(next("101,101,"), [Some(101), None, None, Some(800)]);
    assert_eq!(next("lab,8,"), [Some(101), None, None, Some(800)]);
}
