//! The proxies that are believed when they say whom a request came from.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use http::HeaderMap;
use ipnet::IpNet;
use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// Addresses and networks. In the settings it is a list, or one text with commas.
#[derive(Clone, Debug, Default)]
pub struct Proxies(Vec<IpNet>);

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

    fn add<E: Error>(&mut self, text: &str) -> Result<(), E> {
        let network = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        let wrong = |_| {
            E::custom(format!(
                "{text:?} is not an IP address, or a network such as 10.0.0.0/8"
            ))
        };
        self.0.push(network.map_err(wrong)?);
        Ok(())
    }
}

fn address(hop: &[u8]) -> Option<SocketAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let bare = || Some(SocketAddr::new(hop.parse().ok()?, 0));
    hop.parse().ok().or_else(bare)
}

impl<'de> Deserialize<'de> for Proxies {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Proxies {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of IP addresses or networks")
    }

    fn visit_str<E: Error>(mut self, text: &str) -> Result<Self, E> {
        text.split(',').try_for_each(|one| self.add(one.trim()))?;
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(text) = list.next_element::<String>()? {
            self.add(&text)?;
        }
        Ok(self)
    }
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
