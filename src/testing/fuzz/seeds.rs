//! Valid inputs from which the search starts.

use crate::{
    air::{
        page::{Charsets, Request},
        pocsag::Baud,
    },
    engine::schedule::{Settings, pack_at_bauds},
    radio::source::InputFormat,
};

fn bytes(seeds: &[&str]) -> Vec<Vec<u8>> {
    seeds.iter().map(|seed| seed.as_bytes().to_vec()).collect()
}

pub(super) fn line() -> Vec<Vec<u8>> {
    bytes(&[
        "1234567:Hello\r\nall:1½ µg, 10³\n",
        "{\"login\":\"s3cret\"}\n{\"status\":1}\n{\"wait\":1}\n{\"cancel\":1}\n{\"station\":\"inhibit\"}\n",
        "{\"ric\":8,\"text\":\"12\",\"type\":\"numeric\",\"function\":2,\"priority\":\"urgent\",\"at\":1.5}\n",
        r#"{"to":"lab","text":"Grüße","charset":"swedish","ttl_seconds":5,"repeats":2,"repeat_seconds":1,"key":"k","not_before":"2027-01-30T07:00:00+01:00"}"#,
    ])
}

pub(super) fn snpp() -> Vec<Vec<u8>> {
    bytes(&[
        "LOGI ward s3cret\r\nLEVE 0\r\nPAGE 1234567\r\nMESS Hello\r\nSEND\r\nQUIT\r\n",
        "HOLD 270130070000 +0100\r\nPAGE all\r\nHOLD 2701300700\r\nSUBJ s\r\nDATA\r\none\n..two\r\n.\r\nSEND\r\n",
        "HELP\r\nSITE HELP NOTIFY\r\nALER 1\r\nCOVE 2\r\nCALL 3\r\n2WAY\r\nPAGE 8 pin\r\nRESE\r\nSEND\r\n",
    ])
}

pub(super) fn tap() -> Vec<Vec<u8>> {
    let block = |body: &str| {
        let sum: u32 = 2 + body.bytes().map(u32::from).sum::<u32>();
        let check: String = [8, 4, 0]
            .map(|shift| char::from(b'0' + (sum >> shift & 15) as u8))
            .iter()
            .collect();
        format!("\x02{body}{check}\r")
    };
    bytes(&[
        &format!("\r\x1bPG1s3cret\r{}\x04\r", block("1234567\rHello\r\x03")),
        &format!(
            "\r\x1bPG1\r{}{}{}",
            block("123\r\x17"),
            block("one\x1aJ\x1f"),
            block("two\r\x03")
        ),
        &block("all\r\r\x03"),
    ])
}

pub(super) fn dapnet() -> Vec<Vec<u8>> {
    bytes(&[
        "2:00ab\n3:+0010\r\n4:048C\n#ff 6:1:12d687:3:a: b\n#00 5:0:9c8:0:120000 301226\n",
        "7 Invalid credentials",
    ])
}

pub(super) fn espa() -> Vec<Vec<u8>> {
    use crate::daemon::protocols::panel::espa::block;

    let call = block(b"1\x021\x1fall\x1e2\x1fBed 4\x1e3\x1f1\x1e4\x1f3\x1e5\x1f2\x1e6\x1f1");
    vec![
        [&b"\x041\x052\x05"[..], &call, b"\x04\xff2\x05\x06\x06"].concat(),
        [
            &b"1\x052\x05"[..],
            &call[..9],
            b"\xff1\x021\x1f8\x03\xff\x05",
        ]
        .concat(),
        [
            block(b"3\x021\x1f123"),
            block(b"1\x021\x1f8\x1e4\x1f1"),
            b"1\x053\x05".into(),
        ]
        .concat(),
    ]
}

pub(super) fn panels() -> Vec<Vec<u8>> {
    bytes(&[
        "123B\r\nBed 4\r\nall~tilde~",
        "AF0012300ABed 4\rNN0000008B112\r",
        "\x0cFIRE\tZONE 4 Küche",
    ])
}

pub(super) fn smtp() -> Vec<Vec<u8>> {
    let mail = |message: &str| {
        format!(
            "EHLO a\r\nAUTH PLAIN AGEAczNjcmV0\r\nMAIL FROM:<> SIZE=9\r\nRCPT TO:<all@b>\r\nDATA\r\n{message}\r\n.\r\nQUIT\r\n"
        )
    };
    bytes(&[
        &mail(
            "From: A <a@b>\r\nMessage-ID: <1@a>\r\nSubject: =?utf-8?B?w7w=?=\r\n\r\n..5\r\n-- \r\nx",
        ),
        &mail(
            "Content-Type: multipart/alternative; boundary=b\r\n\r\n--b\r\nContent-Type: text/html; charset=koi8-r\r\n\
             Content-Transfer-Encoding: quoted-printable\r\n\r\n<style>a</style><!--b--><p>=C1 &lt; 2</p>\r\n--b--",
        ),
        "STARTTLS\nAUTH LOGIN\nYQ==\nczNjcmV0\nMAIL FROM:a\nRCPT TO:8\nDATA\nALARM: 4\n.\nRSET\n",
    ])
}

pub(super) fn mqtt() -> Vec<Vec<u8>> {
    let message = |topic: &str, payload: &str| {
        let head = [
            0x32,
            (topic.len() + payload.len() + 4) as u8,
            0,
            topic.len() as u8,
        ];
        let connected = b"\x20\x02\x00\x00\x90\x03\xff\xff\x01\xd0\x00";
        [
            connected,
            &head[..],
            topic.as_bytes(),
            &[0, 1],
            payload.as_bytes(),
        ]
        .concat()
    };
    vec![
        message("pagerd/send/a%6cl", "Bed 4"),
        message(
            "pagerd/send",
            r#"[{"ric":8,"text":"a","key":"k"},{"to":"all"}]"#,
        ),
        message("homeassistant/status", "online"),
        message(
            "homeassistant/notify/a/config",
            r#"{"availability_topic":"pagerd/status","device":{"identifiers":["pagerd"]}}"#,
        ),
    ]
}

pub(super) fn webhook() -> Vec<Vec<u8>> {
    bytes(&[
        "application/json\na.0.b\n{\"title\":\"t\",\"msg\":\"m\",\"a\":[{\"b\":1}]}",
        "application/json\n\n{\"host\":\"h\",\"attachments\":[{\"text\":\":x: <http://a|b> *c*\",\"fields\":[{}]}]}",
        "application/x-www-form-urlencoded\n\npayload=%7B%22text%22%3A%22a%22%7D",
        "text/xml\n\n<?xml version='1.0'?><a b='c'><!--d--><text>e<![CDATA[f]]><g/></text></a>",
        "application/json\n\n[{\"a\":{\"eventText\":\"b\",\"summary\":[\"c\"]}},\"d\"]",
        "text/html\n\n<title>a</title><p>b<br/></p>",
        "application/x-www-form-urlencoded\n\ntext=Bed+4%21&a=b",
        "multipart/form-data; boundary=b\n\n--b\r\nContent-Disposition: form-data; name=data\r\n\r\n{}\r\n--b--",
    ])
}

pub(super) fn logs() -> Vec<Vec<u8>> {
    bytes(&[
        "{\"at\":2.5,\"ric\":8,\"text\":\"a\",\"repeats\":1,\"ttl_seconds\":9}\n{\"at\":1,\"ric\":9}\n",
        "{\"at\":\"2026-01-30T10:00:00Z\",\"ric\":8,\"not_before\":\"2026-01-30T11:00:00Z\"}\n",
        "rx1: 2026-12-20 01:21:28: POCSAG1200: Address: 1234560  Function: 0  Numeric: 12345\n\
         2026-12-20T01:23:17.728398: POCSAG512: Address:       8  Function: 3  Alpha:   a<LF>b<NUL>\n",
        "{\"demod_name\":\"POCSAG1200\",\"address\":8,\"function\":3,\"alpha\":\"a\",\"timestamp\":\"2026-12-20 01:24:33\"}\n",
        "0000008 14:03:27 20-12-26 POCSAG-4  ALPHA  1200  Bed 4\r\n        more\r\n0000009 23:59:59 21-12-26 POCSAG-2 NUMERIC 1200  TONE ONLY\r\n",
        r#"{"messages":[{"id":2,"address":"0000008","message":"a\"}","timestamp":1797775407},{"id":1,"address":"9","message":"","timestamp":1797775400}]}"#,
        "D: 2026-12-20 14:03:27.123 Queueing message to 8, type 6, func Alphanumeric: \"a\"\n\
         M: 2026-12-20 14:03:29.456 Sending message in slot 3 to 8, type 6, func Alphanumeric: \"a\"\n",
        "Pages\nTime;RIC;Text;Type;Priority\n30.01.2026 23:59:59;0000008;\"a;\nb\";alpha;urgent\n31.01.2026 00:00:01;9;;;\n",
        "date,time,ric,text\n1/30/2026,11:59 PM,8,a\n",
        "time,ric,text\n23:59:59,8,a\n00:00:01,9,b\n",
        "Dec 31 23:59:59 pi multimon-ng[612]: POCSAG1200: Address:       8  Function: 0  Numeric: 112  \n\
         Jan  1 00:00:00 pi multimon-ng[612]: POCSAG1200: Address:       8  Function: 0  Alpha:   <DC1><EOT><DAMAGED>\n",
        "Mon Mar  2 09:00:00 CET 2026 09:00:01 POCSAG512-: Address:  120008  Function: 3\n\
         I0302 09:00:01.123456 POCSAG512-: Numeric: 50]7\n[  612.345678] POCSAG512-: Alpha: Go\n",
        "{\"log\":\"20260302T090000Z \\u001b[31mPOCSAG1200: Address: 8  Function: 1 \\n\",\"time\":\"2026-03-02T09:00:00.5Z\"}\n\
         ts=1772442000123 msg=\"POCSAG1200: Address: 9  Function: 3  Alpha:   \\\"a\\\"\"\n",
        "02/Mar/2026:09:00:00 +0100 {\"ric\":8,\"function\":3,\"type\":\"alpha\",\"text\":\"a\",\"damaged\":true,\"baud\":512}\n",
        "0000008 09:00:00 POCSAG-1  ALPHA   Go - Ward -\n0000008 09:00:00 POCSAG-1 NUMERIC  [7.]5\n          - Ward -\n",
        "02.03.2026 09:00:00 - poc [INFO    ] POCSAG1200: 0120008 1 Go \n02.03.2026 09:00:01 - poc [INFO    ] POCSAG1200 double alarm: 8\n",
        "2026-03-02 09:00:00: 12000172: Go\n2026-03-02 09:00:30: POCSAG512: Address:  120005  Function: 0 \n2026-03-02 09:01:00: 0120026: a\n",
        "Date,Time,Address,Function Bits,Alpha,Numeric,Even Parity Errors,BCH Parity Errors\n\
         Mon Mar 2 2026,09:00:00,0120008,0,\"*\"\n,U\",5550100,0,1\n",
        "id,time,ric,function,functionChar,msg,bitrate,note\n1,2026-03-02 09:00:00,0120008,4,d,Go,1200,x\n",
        "id,address,message,source,timestamp\n1,0120008,Go<LF>,a,1772442000\n",
    ])
}

pub(super) fn directory() -> Vec<Vec<u8>> {
    bytes(&[
        "name,id,ric,type,function,charset,priority,groups\nRöntgen,101,8,alpha,2,german,urgent,\"night,day\"\n",
        "\u{feff}sep=;\r\nPagers\r\n\r\nName;RIC\r\n=\"007\";0000009\r\n",
    ])
}

/// A transmission of a few pages.
fn bits() -> Vec<u8> {
    let page = |line| {
        Request::from_line(line, Default::default())
            .and_then(|request| request.validate(&Charsets::default()))
            .map(|valid| valid.page)
    };
    let pages: Vec<_> = ["8:Hello", "15:across a sync word", "3:"]
        .into_iter()
        .flat_map(page)
        .collect();
    let packets =
        pack_at_bauds(&pages, |_| None, &Settings::default(), Baud::B2400).unwrap_or_default();
    packets
        .iter()
        .flat_map(|packet| &packet.codewords)
        .flat_map(|word| word.get().to_be_bytes())
        .collect()
}

pub(super) fn receiver() -> Vec<Vec<u8>> {
    let bits = [&[u8::MAX][..], &bits()].concat();
    // The words of a phase with one alpha page.
    let words = [
        0x0807u32, 0x13_5687, 0xC1D5, 0x08_19DA, 0x19_640B, 0x1B_F66C,
    ];
    let flex = [254]
        .into_iter()
        .chain(words.into_iter().flat_map(u32::to_le_bytes));
    recordings()
        .into_iter()
        .chain([bits, flex.collect()])
        .collect()
}

pub(super) fn recordings() -> Vec<Vec<u8>> {
    let bits = bits();
    let wav = b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x22\x56\0\0\x44\xac\0\0\x02\0\x10\0data\xff\xff\xff\xff";
    // A stream description alone: blocks of 4,096 samples, 22,050 Hz, mono, 16 bits.
    let flac = [
        &b"fLaC\x80\0\0\x22\x10\0\x10\0\0\0\0\0\0\0\x05\x62\x20\xf0"[..],
        &[0; 20],
    ]
    .concat();
    let file = |(choice, format)| {
        let header = match format {
            InputFormat::Wav => &wav[..],
            InputFormat::Flac => &flac,
            _ => &[],
        };
        [&[choice], header, &bits].concat()
    };
    let choice = |format| {
        InputFormat::ALL
            .iter()
            .position(|&own| own == format)
            .unwrap_or(0) as u8
    };
    let short_wav = [
        &[choice(InputFormat::Wav)],
        &wav[..40],
        b"\x05\0\0\0abcde\0LIST\x02\0\0\0ab",
    ]
    .concat();
    let sigmf = r#"s{"global":{"core:datatype":"ci16_be","core:sample_rate":48000.0,"core:num_channels":1},
        "captures":[{"core:frequency":4.4e8,"core:datetime":"2026-03-02T09:00:00Z","core:header_bytes":1}],
        "annotations":[{"core:label":"POCSAG","core:freq_lower_edge":439995000,"core:freq_upper_edge":440009000}]}"#;
    let sigmf = [sigmf.as_bytes(), &[0], &bits].concat();
    let files = (0..).zip(InputFormat::ALL).map(file);
    files.chain([short_wav, sigmf]).collect()
}
