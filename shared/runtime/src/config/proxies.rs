//! The proxies that are believed when they say whom a request came from.

use std::net::{IpAddr, SocketAddr};

use http::HeaderMap;
use ipnet::IpNet;
use serde::Deserialize;

/// Addresses and networks. In the settings it is a list, or one text with commas.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Written")]
pub struct Proxies(Vec<IpNet>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a list of IP addresses or networks")]
enum Written {
    List(Vec<String>),
    WithCommas(String),
}

impl Proxies {
    /// Where a request that came from `peer` began. If proxies passed it on and gave no port, that is 0.
    ///
    /// Each proxy appends its own peer to `X-Forwarded-For`, after whatever the client wrote there. So
    /// that is read from its end, and only for as long as the writer is trusted.
    pub fn origin(&self, peer: SocketAddr, headers: &HeaderMap) -> SocketAddr {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
        let mut origin = peer;
        while self.trusts(origin.ip())
            && let Some(hop) = hops.next().and_then(address)
        {
            origin = hop;
        }
        origin
    }

    fn trusts(&self, address: IpAddr) -> bool {
        self.0
            .iter()
            .any(|network| network.contains(&address.to_canonical()))
    }
}

fn address(hop: &[u8]) -> Option<SocketAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let bare = || Some(SocketAddr::new(hop.parse().ok()?, 0));
    hop.parse().ok().or_else(bare)
}

impl TryFrom<Written> for Proxies {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        let networks: Result<_, _> = match written {
            Written::List(list) => list.iter().map(|text| network(text)).collect(),
            Written::WithCommas(text) => text.split(',').map(str::trim).map(network).collect(),
        };
        networks.map(Self)
    }
}

fn network(text: &str) -> Result<IpNet, String> {
    let single = |_| text.parse::<IpAddr>().map(IpNet::from);
    let wrong = |_| format!("{text:?} is not an IP address, or a network such as 10.0.0.0/8");
    text.parse().or_else(single).map_err(wrong)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_trusted_proxies_wrote_is_believed() {
        let proxies: Proxies = serde_json::from_str(r#"["10.0.0.0/8", "::1"]"#).unwrap();
        for (peer, lines, origin) in [
            ("192.0.2.1:7", &["192.0.2.9"][..], "192.0.2.1:7"),
            ("10.0.0.1:7", &[], "10.0.0.1:7"),
            ("10.0.0.1:7", &["192.0.2.8, 192.0.2.9"], "192.0.2.9:0"),
            (
                "10.0.0.1:7",
                &["192.0.2.8", "192.0.2.9:5,10.1.1.1"],
                "192.0.2.9:5",
            ),
            ("10.0.0.1:7", &["192.0.2.8, unknown"], "10.0.0.1:7"),
            (
                "[::ffff:10.0.0.1]:7",
                &["é, 2001:db8::1"],
                "[2001:db8::1]:0",
            ),
        ] {
            let header = |line: &&str| {
                (
                    "x-forwarded-for".parse().unwrap(),
                    line.as_bytes().try_into().unwrap(),
                )
            };
            let found = proxies.origin(peer.parse().unwrap(), &lines.iter().map(header).collect());
            assert_eq!(found.to_string(), origin);
        }
    }
}
