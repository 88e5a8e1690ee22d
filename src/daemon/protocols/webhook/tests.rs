use super::{from_query, read};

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
        ("text=Need 2 units A+", FORM, None, "Need 2 units A+"),
        ("payload=%7B%22text%22%3A%22Hi%22%7D", JSON, None, "Hi"),
        ("{'text':'Pump 2'}", FORM, None, "Pump 2"),
        (r#""{\"text\":\"Bed 4\"}""#, JSON, None, "Bed 4"),
        (
            "token=a&host=db1&state=DOWN&output=No ping",
            FORM,
            None,
            "db1 DOWN: No ping",
        ),
        (
            "Host <db1> is <b>down</b>",
            "text/html",
            None,
            "Host <db1> is down",
        ),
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
        ("<alert host='db1'/>", "text/xml", None, "host=db1"),
        (
            "<?xml version='1.0'?><a:E xmlns:a='b'><!-- c --><a:text>R&amp;D <b>4</b> <![CDATA[< 5]]></a:text></a:E>",
            FORM,
            None,
            "R&D 4 < 5",
        ),
        ("<E><a>1</a><b>2</b></E>", "text/xml", Some("b"), "2"),
        (
            "<AlarmCleared><text>Fire</text></AlarmCleared>",
            "text/xml",
            None,
            "event=cleared: Fire",
        ),
        (
            "<E><cleared/><text>Fire</text></E>",
            "text/xml",
            None,
            "event=cleared: Fire",
        ),
        (
            "<E><name>Freezer</name><now><state>OK</state></now><was><state>ALARM</state></was></E>",
            "text/xml",
            None,
            "E, name=Freezer, now.state=OK, was.state=ALARM",
        ),
        (
            r#"{"attachments":[{"title":"db1","text":"DOWN"},{"title":"db2","text":"DOWN"}]}"#,
            JSON,
            None,
            "db1: DOWN: db2: DOWN",
        ),
        (
            r#"{"text":"Not working","blocks":[{"type":"rich_text_section","elements":[{"text":"Do"},{"text":"not"},{"text":"enter"}]}]}"#,
            JSON,
            None,
            "Not working: Do not enter",
        ),
        (
            r#"{"title":"Alarm","body":[{"name":"Freezer 1","state":"resolved","text":"too warm"}]}"#,
            JSON,
            None,
            "Alarm: Freezer 1 resolved: too warm",
        ),
        (
            r#"{"name":"Freezer 1","status":"ALARM","site":{"status":"OK","description":"Lab"}}"#,
            JSON,
            None,
            "Freezer 1 ALARM",
        ),
        (
            "<p><font color='red>Doctor's needed</font> now",
            "text/html",
            None,
            "Doctor's needed now",
        ),
        (
            "<E><Text>Fire</Text><Cleared xsi:nil='true'/><TimeCleared></TimeCleared></E>",
            "text/xml",
            None,
            "Fire",
        ),
        (
            r#"{"id":7,"test":false,"alert":{"description":"Fire"}}"#,
            JSON,
            None,
            "Fire",
        ),
        (
            r#"{"host":"db1","severity":"critical","event":{"description":"Disk full"}}"#,
            JSON,
            None,
            "db1 critical: Disk full",
        ),
        (
            "<Es><AlarmCleared text='Fire'/></Es>",
            "text/xml",
            None,
            "event=cleared: Fire",
        ),
        (
            "<E><Text>Fire</Text><Cleared at='12:00'/></E>",
            "text/xml",
            None,
            "event=cleared: Fire",
        ),
        (
            "<E><Text>Fire</Text><Resolved value='false'/></E>",
            "text/xml",
            None,
            "Fire",
        ),
        (
            "<event><type><Restore/></type><text>Fire</text></event>",
            "text/xml",
            None,
            "type=Restore: Fire",
        ),
        (
            "<event><state><OK></OK></state><text>Fire</text></event>",
            "text/xml",
            None,
            "OK: Fire",
        ),
        (
            r#"{"text":"Fire","resolved":true}"#,
            JSON,
            None,
            "resolved=true: Fire",
        ),
        (
            r#"{"cleared":{"text":"Fire"}}"#,
            JSON,
            None,
            "event=cleared: Fire",
        ),
        (
            "# Pump\n**off**, see [log](http://a)",
            "text/markdown",
            None,
            "Pump off, see log",
        ),
        (
            r#"{"message":"**Pump** off","markdown":true}"#,
            JSON,
            None,
            "Pump off",
        ),
        (r#"{"message":"Dial *21*"}"#, JSON, None, "Dial *21*"),
        ("<4> Bed <b", "", None, "<4> Bed <b"),
        ("<html><p>Pump 2</p></html>", "text/plain", None, "Pump 2"),
        (r#"[{"text":"Bed 4"},"Bed 5"]"#, FORM, None, "Bed 4; Bed 5"),
        ("[4]", FORM, None, "[4]"),
        (r#"{"text":["Bed 4","Bed 5"]}"#, JSON, None, "Bed 4; Bed 5"),
        ("{\"text\":\"Disk\nfull\"}", JSON, None, "Disk full"),
        (
            r#"{"title":"Alarm","message":{"text":"Fire"}}"#,
            JSON,
            None,
            "Alarm: Fire",
        ),
        (
            r#"{"status":"ok","a":{"b":{"status":"down","text":"db1"}}}"#,
            JSON,
            None,
            "down: db1",
        ),
        (
            r#"{"text":"db1 is full","type":"RECOVERY"}"#,
            JSON,
            None,
            "type=RECOVERY: db1 is full",
        ),
        (
            r#"{"attachments":[{"title":"Down","blocks":[{"elements":[{"text":"db1"}]}]}]}"#,
            JSON,
            None,
            "Down: db1",
        ),
        (
            r#"{"embeds":[{"author":{"name":"db1"},"fields":[{"name":"Leak","value":false}]}]}"#,
            JSON,
            None,
            "db1: Leak false",
        ),
        ("text=K+ 6.5, BE +2", FORM, None, "K+ 6.5, BE +2"),
        (
            "payload=%7B%22text%22%3A%22full%22%7D&host=db1",
            FORM,
            None,
            "db1: full",
        ),
        ("text=T%FCr", FORM, None, "Tür"),
        ("text=Bed&text=4", FORM, None, "Bed 4"),
        ("Load=95%ab", FORM, None, "Load=95%ab"),
        (
            r#"{"host":"db1","status":"resolved","severity":"error","text":"disk error"}"#,
            JSON,
            None,
            "db1 resolved: disk error",
        ),
        (
            r#"{"monitor":"portal","device":"30","text":"no reply in 30 s"}"#,
            JSON,
            None,
            "30 portal: no reply in 30 s",
        ),
        (
            r#"{"text":"Temp 5","attachments":[{"text":"Temp -5"}]}"#,
            JSON,
            None,
            "Temp 5: Temp -5",
        ),
        (
            r#"{"text":"**Dial** **21*555# at 2**10","username":"a"}"#,
            JSON,
            None,
            "Dial **21*555# at 2**10",
        ),
        (r#"{"text":":fire:"}"#, JSON, None, ":fire:"),
        (
            r#"{"name":"Portal","status":"UP","message":"DOWN, last up 09:00"}"#,
            JSON,
            None,
            "Portal UP: DOWN, last up 09:00",
        ),
        (
            r#"{"name":"Pump","state":"active","status":"resolved"}"#,
            JSON,
            None,
            "Pump active resolved",
        ),
        (
            r#"{"title":"[FIRING:1] Disk","state":"alerting","status":"firing"}"#,
            JSON,
            None,
            "[FIRING:1] Disk",
        ),
        (
            r#"{"name":"Leak","state":false}"#,
            JSON,
            None,
            "Leak state=false",
        ),
        (
            r#"{"host":{"name":"db1"},"message":"Alarm","description":"Disk full"}"#,
            JSON,
            None,
            "db1: Alarm: Disk full",
        ),
        (
            r#"{"HOSTNAME":"db1","SERVICESTATE":"CRIT","SERVICEOUTPUT":"2% left"}"#,
            JSON,
            None,
            "db1 CRIT: 2% left",
        ),
        (
            "device=UPS&sensor=Battery&status=Low&message=5+%25",
            FORM,
            None,
            "UPS Battery Low: 5 %",
        ),
        (
            r#"{"embeds":[{"title":"Down","fields":[{"name":"Service","value":"portal"}]}]}"#,
            JSON,
            None,
            "Down: Service portal",
        ),
        (
            r#"{"attachments":[{"title":"Alarm","fallback":"db1 is full"}]}"#,
            JSON,
            None,
            "Alarm: db1 is full",
        ),
        (
            r#"{"sections":[{"activityTitle":"Low","activitySubtitle":"O2"}]}"#,
            JSON,
            None,
            "Low: O2",
        ),
        (
            "2x10<sup>9</sup>/l O<sub>2</sub> A<wbr>B bed <del>4</del><s>5</s><span>7</span>",
            "text/html",
            None,
            "2x10^9/l O2 AB bed 7",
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
        (r#"{"title":"Alarm","message":{"a":"Fire"}}"#, JSON, None),
        (r#"{"new":{"text":"up"},"old":{"text":"down"}}"#, JSON, None),
        ("a=1&b=2", FORM, None),
        (
            r#"{"heat":91,"device":{"description":"Boiler"}}"#,
            JSON,
            None,
        ),
        (
            r#"{"alerts":[{}],"commonAnnotations":{"summary":"Warm"}}"#,
            JSON,
            None,
        ),
        ("<p></p>", "text/html", None),
        ("payload=%7B%22text", FORM, None),
        (r#"{"status":"down"}"#, JSON, None),
        ("Bed 4", "", Some("note")),
    ] {
        assert!(read(body, kind, field, None).is_err(), "{body}");
    }
}

#[test]
fn a_field_that_may_have_said_something_is_named_in_a_warning() {
    let warnings = |body: &str| read(body, JSON, None, None).unwrap().warnings;
    assert_eq!(
        warnings(
            r#"{"message":"Alarm","room":4,"data":{"bed":2},"priority":5,"url":"http://a","note":""}"#
        ),
        [r#"these fields were left out: "room", "data.bed", "priority", "url", "note""#]
    );
    assert_eq!(
        warnings(r#"{"text":"Room 14 :down:","room":"4","id":"pump-2","channel":"Gate"}"#),
        [
            "words such as :name: were taken for emoji",
            r#"these fields were left out: "room", "id", "channel""#
        ]
    );
    assert_eq!(
        warnings(
            r#"{"message":"Alarm","host":{"name":"a","disk":"b"},"topic":"c","username":"d"}"#
        ),
        [r#"these fields were left out: "host.disk", "topic", "username""#]
    );
    assert_eq!(
        warnings(r#"[{"text":"Bed 4"},{"bed":5}]"#),
        [r#"these fields were left out: "bed""#]
    );
    let crowded = format!(r#"{{"text":"Fire","zones":{:?}}}"#, [1; 5000]);
    assert!(warnings(&crowded)[0].contains("over 5000 fields"));
    let unlabelled = read("text=T%FCr", FORM, None, None).unwrap().warnings;
    assert!(unlabelled[0].contains("set `encoding`"));
    for (body, names) in [
        (
            r#"{"text":"Bed 4","ward":4,"time":"09:00"}"#,
            r#""ward", "time""#,
        ),
        (
            r#"{"data":{"text":"Temp -5"},"text":"Temp 5"}"#,
            r#""data.text""#,
        ),
        (
            r#"{"data":{"text":"5 to 4"},"text":"4 to 5"}"#,
            r#""data.text""#,
        ),
        (r#"{"test":{"text":"Fire test"}}"#, r#""test""#),
        (
            r#"{"attachments":[{"text":"Pump","color":"good"}]}"#,
            r#""attachments.color""#,
        ),
        (
            "<Drill><text>Fire</text><over/></Drill>",
            r#""Drill", "Drill.over""#,
        ),
    ] {
        assert_eq!(
            warnings(body),
            [format!("these fields were left out: {names}")]
        );
    }
}

#[test]
fn a_body_that_airs_whole_but_for_its_senders_plumbing_has_no_warning() {
    for body in [
        r#"{"version":"1.0","title":"Disk","message":"full","attachments":[],"type":"info"}"#,
        r#"{"heartbeat":{"status":0},"monitor":{"name":"db","port":1},"msg":"[db] [Down]"}"#,
        r#"{"routing_key":"k","event_action":"trigger","payload":{"summary":"Full","source":"db1"}}"#,
        r##"{"text":"*Full*","channel":"#a","blocks":[{"type":"section","text":{"type":"mrkdwn","text":"Full"}}]}"##,
        r#"{"host":"db1","state":"down","text":"db1 is DOWN in room 4","room":4,"priority":"urgent"}"#,
        "<Alarms xmlns='a'><AlarmCleared text='Fire'/></Alarms>",
    ] {
        let warnings = read(body, JSON, None, None).unwrap().warnings;
        assert!(warnings.is_empty(), "{body}: {warnings:?}");
    }
}

#[test]
fn the_value_of_a_pair_that_names_a_secret_never_airs() {
    for pair in [
        "<p value='hunter2' name='password'/>",
        "<p name='Admin Password' type='string'>hunter2</p>",
        "<p><name>api_key</name><value><string>hunter2</string></value></p>",
        "<key>token</key><string>hunter2</string>",
        "<text>Door <p name='pwd'>hunter2</p></text>",
    ] {
        let body = format!("<E key='a'><key>zone</key><string>East</string>{pair}</E>");
        let page = read(&body, "", None, None).unwrap();
        let text = page.text.unwrap();
        assert!(text.contains("East") && !text.contains("hunter2"), "{text}");
        assert!(page.warnings[0].contains("left out"), "{body}");
    }
}

#[test]
fn any_fields_in_a_query_make_a_page() {
    for (query, text) in [
        ("alarm=Fire&room=4", "alarm=Fire, room=4"),
        ("text=Fire+in+R&D", "Fire in R & D"),
        ("Fire", "Fire"),
    ] {
        assert_eq!(from_query(query, None, None).unwrap().text.unwrap(), text);
    }
}
