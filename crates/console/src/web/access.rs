//! Who may drive the bench.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};

use super::Site;
use super::reply::refuse;

/// A cookie is for every port of a host, so each station adds its port to the name.
const COOKIE: &str = "nitpick";
const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'self'";

fn is_loopback(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name
            .trim_matches(['[', ']'])
            .parse::<IpAddr>()
            .is_ok_and(|address| address.is_loopback())
}

pub(super) async fn admit(State(site): State<Site>, request: Request, next: Next) -> Response {
    let headers = request.headers().clone();
    let text = |name| {
        headers
            .get(name)
            .map(|value: &HeaderValue| value.to_str().unwrap_or("?").to_owned())
    };
    let host = text(header::HOST).unwrap_or_default();
    if text(header::ORIGIN)
        .is_some_and(|origin| origin.split_once("://").map(|(_, site)| site) != Some(&host))
    {
        return refuse(
            StatusCode::FORBIDDEN,
            "requests from another site's page are refused",
        );
    }
    match &site.token {
        // Another site can point its own name at 127.0.0.1, but cannot make the browser call it by ours.
        None if !is_loopback(&host) => {
            return refuse(
                StatusCode::FORBIDDEN,
                "without a token, the station answers only as localhost",
            );
        }
        None => {}
        Some(token) => {
            let port: u16 = host
                .rsplit_once(':')
                .and_then(|(_, port)| port.parse().ok())
                .unwrap_or(80);
            // Hashes compare in constant time.
            let is_right =
                |given: &str| blake3::hash(given.as_bytes()) == blake3::hash(token.as_bytes());
            if request.uri().path() == "/"
                && request
                    .uri()
                    .query()
                    .and_then(|query| query.strip_prefix("token="))
                    .is_some_and(is_right)
            {
                return (
                    [(
                        header::SET_COOKIE,
                        format!("{COOKIE}-{port}={token}; HttpOnly; SameSite=Strict; Path=/"),
                    )],
                    Redirect::to("/"),
                )
                    .into_response();
            }
            let has_cookie = text(header::COOKIE).is_some_and(|all| {
                all.split(';')
                    .filter_map(|one| Some(one.trim().strip_prefix(COOKIE)?.split_once('=')?.1))
                    .any(is_right)
            });
            if !has_cookie
                && !text(header::AUTHORIZATION)
                    .is_some_and(|value| value.strip_prefix("Bearer ").is_some_and(is_right))
            {
                return refuse(
                    StatusCode::UNAUTHORIZED,
                    "open /?token=TOKEN, or send Authorization: Bearer TOKEN",
                );
            }
        }
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}
