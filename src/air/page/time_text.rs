//! The pages by which pagers set their clocks.

use jiff::civil::DateTime;

use super::{Charset, Content, Ric};

named_enum! {
    pub(crate) enum TimeFormat as "pager" {
        Swissphone = "swissphone",
        AlphaPoc = "alphapoc",
        Skyper = "skyper",
        Birdy = "birdy",
    }
}

impl TimeFormat {
    /// Where such pagers are usually programmed to listen.
    pub(crate) fn usual_ric(self, is_utc: bool) -> Ric {
        let number = match (self, is_utc) {
            (Self::Swissphone, true) => 200,
            (Self::Swissphone, false) => 208,
            (Self::AlphaPoc, true) => 216,
            (Self::AlphaPoc, false) => 224,
            (Self::Skyper, _) => 2504,
            (Self::Birdy, _) => 2000,
        };
        Ric::new(number).expect("none is reserved")
    }

    /// The text that sets a pager's clock to `time`. Its length is the same at every time.
    pub(crate) fn content(self, time: DateTime) -> Content {
        let written = |pattern| time.strftime(pattern).to_string();
        // `%y` would refuse a year outside one century.
        let year = time.year().rem_euclid(100);
        let twice = |tag| format!("{tag}={}{year:02}", written("%H%M%d%m")).repeat(2);
        let alpha =
            |text: String| Content::alpha(&text, &Charset::ascii()).map(|(content, _)| content);
        let content = match self {
            Self::Swissphone => alpha(twice("XTIME")),
            Self::Birdy => alpha(twice("#ZEIT")),
            Self::AlphaPoc => alpha(format!("YYYYMMDDHHMMSS{year:02}{}", written("%m%d%H%M00"))),
            Self::Skyper => Content::numeric(&format!("{}{year:02}", written("%H%M%S   %d%m"))),
        };
        content.expect("each text is short and plain")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pager_gets_its_own_spelling() {
        let time = jiff::civil::datetime(2026, 12, 20, 14, 3, 27, 0);
        for (format, text) in [
            (TimeFormat::Swissphone, "XTIME=1403201226XTIME=1403201226"),
            (TimeFormat::AlphaPoc, "YYYYMMDDHHMMSS261220140300"),
            (TimeFormat::Skyper, "140327   201226"),
            (TimeFormat::Birdy, "#ZEIT=1403201226#ZEIT=1403201226"),
        ] {
            assert_eq!(format.content(time).text(), text);
        }
    }
}
