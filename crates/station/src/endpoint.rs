//! What a port or a path really leads to, by whichever name a station file reaches it.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use nitpick_instruments::{Address, device_path};

use crate::platform;

/// How long a name server is waited for, and how long once it has left a question unanswered.
const PATIENCE: Duration = Duration::from_secs(2);
const BRIEF: Duration = Duration::from_millis(100);

/// Each host name that has been looked up, with `None` where no answer came in time.
static HOSTS: Mutex<BTreeMap<String, Option<Vec<IpAddr>>>> = Mutex::new(BTreeMap::new());

fn is_host_name(host: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty()
            && label
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
    };
    host.trim_end_matches('.').split('.').all(is_label)
}

fn look_up(host: &str) -> Vec<IpAddr> {
    let mut hosts = HOSTS.lock().unwrap_or_else(PoisonError::into_inner);
    let patience = if hosts.values().any(Option::is_none) {
        BRIEF
    } else {
        PATIENCE
    };
    let found = hosts.entry(host.to_owned()).or_insert_with(|| {
        // A lookup cannot be cancelled, so its thread is left behind.
        let (sender, answer) = mpsc::channel();
        let host = host.to_owned();
        let ask = move || {
            let sockets = (host, 0).to_socket_addrs().into_iter().flatten();
            let _ = sender.send(sockets.map(|socket| socket.ip()).collect());
        };
        std::thread::Builder::new().spawn(ask).ok()?;
        answer.recv_timeout(patience).ok()
    });
    found.clone().unwrap_or_default()
}

/// The host and the port number of a network address.
fn socket(address: &Address) -> Option<(&str, u16)> {
    let (Address::Tcp(socket) | Address::Listen(socket)) = address else {
        return None;
    };
    let (host, port) = socket.rsplit_once(':')?;
    Some((host.trim_matches(['[', ']']), port.parse().ok()?))
}

/// Empty where the host is not known. Port 0 leads nowhere, so its host is not looked up.
fn addresses(host: &str, port: u16) -> Vec<IpAddr> {
    let found = match host.parse() {
        Ok(literal) => vec![literal],
        Err(_) if port != 0 && is_host_name(host) => look_up(host),
        Err(_) => Vec::new(),
    };
    found.iter().map(IpAddr::to_canonical).collect()
}

/// The numeric forms of a `tcp://` address.
pub(crate) fn aliases(address: &Address) -> Vec<String> {
    let (Address::Tcp(_), Some((host, port))) = (address, socket(address)) else {
        return Vec::new();
    };
    let mut aliases = Vec::new();
    for mut ip in addresses(host, port) {
        // A connection to no host in particular goes to this one.
        if ip.is_unspecified() {
            ip = Ipv4Addr::LOCALHOST.into();
        }
        aliases.push(format!("tcp://{}", SocketAddr::new(ip, port)));
    }
    aliases
}

/// Whether both reach one instrument. What cannot be resolved is compared by its text.
pub(crate) fn is_same_port(own: &Address, other: &Address) -> bool {
    let Some(((host, port), (its_host, its_port))) = socket(own).zip(socket(other)) else {
        let name = |address: &Address| {
            platform::port_name(&device_path(address).unwrap_or_else(|_| address.to_string()))
        };
        return own == other || name(own) == name(other);
    };
    let is_listening = matches!(own, Address::Listen(_));
    if port != its_port || is_listening != matches!(other, Address::Listen(_)) {
        return false;
    }
    if host.eq_ignore_ascii_case(its_host) {
        return true;
    }
    if is_listening {
        let (mine, theirs) = (addresses(host, port), addresses(its_host, port));
        return mine.iter().chain(&theirs).any(IpAddr::is_unspecified)
            || mine.iter().any(|ip| theirs.contains(ip));
    }
    let theirs = aliases(other);
    aliases(own).iter().any(|alias| theirs.contains(alias))
}

/// Without links, as far as it exists.
fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Ok(real), ..) => real,
        (_, Some(folder), Some(name)) => real_path(folder).join(name),
        _ => path,
    }
}

/// Whether both name one file or folder, which need not exist yet.
pub(crate) fn is_same_path(own: &Path, other: &Path) -> bool {
    real_path(own) == real_path(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ports_are_compared_by_where_they_lead_and_what_is_no_host_is_not_looked_up() {
        let port = |text: &str| Address::try_from(text.to_owned()).unwrap();
        for (own, other, is_same) in [
            (
                "tcp://192.0.2.7:5555",
                "tcp://[::ffff:192.0.2.7]:05555",
                true,
            ),
            ("tcp://192.0.2.7:5555", "tcp://192.0.2.7:5556", false),
            ("listen://0.0.0.0:20002", "listen://192.0.2.1:20002", true),
            (
                "listen://192.0.2.2:20002",
                "listen://192.0.2.1:20002",
                false,
            ),
            ("tcp://1/supply:5555", "tcp://2/supply:5555", false),
            ("tcp://supply-a:0", "tcp://supply-b:0", false),
            ("sim:1/meter", "sim:2/meter", false),
        ] {
            assert_eq!(
                is_same_port(&port(own), &port(other)),
                is_same,
                "{own} {other}"
            );
        }
        let hosts = HOSTS.lock().unwrap();
        assert!(!hosts.keys().any(|host| host.contains("supply")));
    }
}
