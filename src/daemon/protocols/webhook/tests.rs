use super::read;

const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json; charset=utf-8";

#[test]
fn each_senders_body_gives_its_text() {
    let parts =
        "--b\r\nContent-Disposition: form-data; name=\"data\"\r\n\r\n{\"msg\":\"up\"}\r\n--b--\r\n";
    for (body, kind, field, text) in [
        ("Bed 4\n", "", None, "Bed 4"),
        ("text=1+1", "text/plain", None, "text=1+1"),
        ("pH=2 & 5% + rising", FORM, None, "pH=2 & 5% + rising"),
        (
            "See http://a/b?c=d&text=e",
            FORM,
            None,
            "See http://a/b?c=d&text=e",
        ),
        ("4711", FORM, None, "4711"),
        ("a=b&message=Bed+4%21", FORM, None, "Bed 4!"),
        ("note=Bed+4", FORM, Some("note"), "Bed 4"),
        (r#"{"text":"a=b"}"#, FORM, None, "a=b"),
        (
            r#"{"heartbeat":null,"monitor":null,"msg":"[db] [Down]"}"#,
            JSON,
            None,
            "[db] [Down]",
        ),
        (
            r#"{"version":"1.0","title":"Disk","message":"full","type":"info"}"#,
            JSON,
            None,
            "Disk: full",
        ),
        (r#"{"title":"","message":"full"}"#, JSON, None, "full"),
        (r#"{"a":[{"b":7}]}"#, JSON, Some("a.0.b"), "7"),
        (parts, "multipart/form-data; boundary=b", None, "up"),
        ("", JSON, None, ""),
        ("Dose=5+5mg", FORM, None, "Dose=5+5mg"),
        ("data=5%", FORM, None, "data=5%"),
        ("Room=4%20B", FORM, None, "Room=4 B"),
        (
            r#"[{"text":"Dial *123*4","username":"a"}]"#,
            JSON,
            None,
            "Dial *123*4",
        ),
        (
            "<alert host='db1'/>",
            "text/xml",
            None,
            "<alert host='db1'/>",
        ),
        ("K=5+", FORM, None, "K=5+"),
        ("alarm=Pump%202+stopped", FORM, None, "Pump 2 stopped"),
        (
            r#"payload={"text": "R&D: K+ low"}"#,
            FORM,
            None,
            "R&D: K+ low",
        ),
        (
            "Subject=Pump+2&Message=stopped",
            FORM,
            None,
            "Pump 2: stopped",
        ),
        ("[db] backup failed", JSON, None, "[db] backup failed"),
        ("<p>Pump <b>2</b></p>", "text/html", None, "Pump 2"),
        (
            r#"{"title":"<b></b>","message":"Pump<br>2"}"#,
            JSON,
            None,
            "Pump 2",
        ),
        (
            r#"{"host":"db1","service":"Disk","state":"CRITICAL"}"#,
            JSON,
            None,
            "db1 Disk CRITICAL",
        ),
        (
            r#"{"host":"db1","state":"down","text":"db1 is DOWN"}"#,
            JSON,
            None,
            "db1 is DOWN",
        ),
        (
            r#"{"host":"db1","text":"db12 is gone"}"#,
            JSON,
            None,
            "db1: db12 is gone",
        ),
        (
            r#"{"text":":fire: <http://a/b|db1> *down*, 2*3*4 &lt; 5 at 10:30:00"}"#,
            JSON,
            None,
            "db1 down, 2*3*4 < 5 at 10:30:00",
        ),
        (
            r#"{"text":"Disk","blocks":[{"text":{"text":"Disk"}},{"fields":[{"text":"db1"}]}]}"#,
            JSON,
            None,
            "Disk: db1",
        ),
    ] {
        assert_eq!(
            read(body, kind, field, None).map(|page| page.text),
            Ok(Some(text.into())),
            "{body}"
        );
    }
}

#[test]
fn a_body_whose_text_cannot_be_found_is_refused_and_not_paged_as_it_stands() {
    for (body, kind, field) in [
        (r#"{"note":"Bed 4"}"#, JSON, None),
        (r#"{"text":"Bed"#, FORM, None),
        (r#"{"text":"Bed 4"}"#, JSON, Some("note")),
        (r#"{"a":{"b":1}}"#, JSON, Some("a")),
        ("[1]", JSON, None),
        ("text=Fire in R&D lab", FORM, None),
        (r#"{"title":"Alarm","message":{"text":"Fire"}}"#, JSON, None),
        ("a=1&b=2", FORM, None),
        ("<p></p>", "text/html", None),
        ("text=T%FCr", FORM, None),
        ("payload=%7B%22text", FORM, None),
        (r#"{"status":"down"}"#, JSON, None),
        ("Bed 4", "", Some("note")),
    ] {
        assert!(read(body, kind, field, None).is_err(), "{body}");
    }
}

#[test]
fn a_field_that_may_have_said_something_is_named_in_a_warning() {
    let warnings = |body| read(body, JSON, None, None).unwrap().warnings;
    assert_eq!(
        warnings(
            r#"{"message":"Alarm","room":4,"data":{"bed":2},"priority":5,"url":"http://a","note":""}"#
        ),
        [r#"these fields were left out: "data", "priority", "room""#]
    );
    let apprise =
        r#"{"version":"1.0","title":"Disk","message":"full","attachments":[],"type":"info"}"#;
    assert!(warnings(apprise).is_empty());
}
