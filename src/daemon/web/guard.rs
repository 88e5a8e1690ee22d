//! Keeps other web pages in the operator's browser away from this port.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, Method, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};

use super::{app::App, reply::Failure, settings::HostName};
use crate::daemon::rejection::Cause;

const HEADERS: [(&str, &str); 6] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("x-frame-options", "DENY"),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub(super) async fn guard(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let mut response = match check(&app.settings.hosts, request.method(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err(reason) => Failure::new(Cause::Forbidden, reason).into_response(),
    };
    for (name, value) in HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

/// A browser sets these headers itself, and no script can change them.
fn check(hosts: &[HostName], method: &Method, headers: &HeaderMap) -> Result<(), String> {
    let header = |name| {
        let value = headers.get(name)?;
        Some(value.to_str().unwrap_or("(not ASCII)"))
    };
    let host = header("host");
    if let Some(host) = host.filter(|host| !is_ours(hosts, host)) {
        return Err(format!(
            "this station does not answer to the name {host:?}: \
             use its address, or add the name to http.hosts"
        ));
    }
    if let Some(origin) = header("origin") {
        let site = origin.split_once("://").map(|(_, site)| site);
        // A proxy may have replaced Host with the address behind it.
        let own = site.is_some_and(|site| {
            host.is_some_and(|host| host.eq_ignore_ascii_case(site))
                || hosts.iter().any(|listed| listed.0 == site)
        });
        if !own {
            return Err(format!(
                "a web page from {origin:?} may not use this station: \
                 if that is its own console behind a proxy, add the name and port to http.hosts"
            ));
        }
    }
    let foreign = matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"));
    let follows_link = method == Method::GET && header("sec-fetch-dest") == Some("document");
    if foreign && !follows_link {
        return Err("another site's web page may not use this station".into());
    }
    Ok(())
}

/// Whoever owns any other name can point it at this machine (DNS rebinding).
fn is_ours(hosts: &[HostName], host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    let name = authority.host().trim_end_matches('.');
    name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || name.eq_ignore_ascii_case("localhost")
        || hosts
            .iter()
            .any(|listed| listed.0.host().eq_ignore_ascii_case(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_stations_own_names_and_pages_pass() {
        let hosts = [HostName::try_from("Pager.example".to_owned()).unwrap()];
        for (lines, passes) in [
            ("", true),
            ("host [::1]:8480", true),
            ("host LOCALHOST:8480,origin http://localhost:8480", true),
            ("host pager.example:8480", true),
            ("host 127.0.0.1:8480,origin https://pager.example", true),
            ("host pager.example,origin https://pager.example:81", false),
            ("host localhost:8480,origin http://localhost:3000", false),
            ("host localhost:8480,origin null", false),
            ("host other.example,origin http://other.example", false),
            ("host 127.0.0.1.other.example", false),
            ("sec-fetch-site cross-site,sec-fetch-dest document", true),
            ("sec-fetch-site same-site,sec-fetch-dest image", false),
        ] {
            let headers = lines
                .split(',')
                .filter_map(|line| line.split_once(' '))
                .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
                .collect();
            let outcome = check(&hosts, &Method::GET, &headers);
            assert_eq!(outcome.is_ok(), passes, "{lines}");
        }
    }
}
