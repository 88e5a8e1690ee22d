//! One HTML file that needs nothing else.

use super::{Chart, Table, escape};

/// A page built from top to bottom. All text is escaped.
#[derive(Debug, Clone)]
pub(crate) struct Document {
    title: String,
    body: String,
}

impl Document {
    pub(crate) fn new(title: &str) -> Self {
        Self {
            title: escape(title),
            body: String::new(),
        }
    }

    pub(crate) fn section(&mut self, heading: &str) -> &mut Self {
        self.push(format!("<h2>{}</h2>", escape(heading)))
    }

    pub(crate) fn paragraph(&mut self, text: &str) -> &mut Self {
        self.push(format!("<p>{}</p>", escape(text)))
    }

    /// A paragraph that stands out.
    pub(crate) fn lead(&mut self, text: &str) -> &mut Self {
        self.push(format!("<p class=\"lead\">{}</p>", escape(text)))
    }

    pub(crate) fn code(&mut self, text: &str) -> &mut Self {
        self.push(format!("<pre class=\"wide\">{}</pre>", escape(text)))
    }

    pub(crate) fn table(&mut self, table: &Table) -> &mut Self {
        self.push(format!("<div class=\"wide\">{}</div>", table.html()))
    }

    pub(crate) fn chart(&mut self, chart: &Chart) -> &mut Self {
        self.svg(&chart.svg())
    }

    /// Takes `markup` as it is: give it a `viewBox`, and pass any text in it through [`escape`].
    pub(crate) fn svg(&mut self, markup: &str) -> &mut Self {
        self.push(format!("<figure class=\"wide\">{markup}</figure>"))
    }

    fn push(&mut self, element: String) -> &mut Self {
        self.body.extend([element.as_str(), "\n"]);
        self
    }

    pub(crate) fn html(&self) -> String {
        format!(
            r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body}<footer>Made by pagerd {version}</footer>
</main>
</body>
</html>
"#,
            title = self.title,
            style = include_str!("document.css"),
            body = self.body,
            version = env!("CARGO_PKG_VERSION"),
        )
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn markup_in_a_documents_text_is_escaped() {
        let text = "</title><img src=x>";
        let mut document = super::Document::new(text);
        let html = document.section(text).paragraph(text).html();
        assert_eq!(html.matches("&lt;img src=x&gt;").count(), 4);
        assert!(!html.contains("<img"));
    }
}
