//! One notice about many things.

use std::fmt::{self, Display};

use sigdb_report::count;

use crate::NoticeKind;
use crate::notices::Listener;

/// Things for a notice to name. It keeps the first few, however many there are.
#[derive(Default)]
pub(crate) struct Examples {
    first: Vec<String>,
    total: usize,
}

impl<T: Display> FromIterator<T> for Examples {
    fn from_iter<I: IntoIterator<Item = T>>(names: I) -> Self {
        let mut examples = Self::default();
        names.into_iter().for_each(|name| examples.push(name));
        examples
    }
}

impl Examples {
    pub(crate) fn push(&mut self, name: impl Display) {
        self.total += 1;
        if self.first.len() < 10 {
            self.first.push(name.to_string());
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.total == 0
    }

    /// Gives "2 entries are …: a, b" as a notice, if there are any.
    pub(crate) fn tell(&self, listener: &Listener, kind: NoticeKind, one: &str, many: &str) {
        if self.total > 0 {
            let how_many = count(self.total, one, many);
            listener.notice(kind, format_args!("{how_many}: {self}"));
        }
    }
}

impl Display for Examples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let more = if self.total > self.first.len() {
            ", …"
        } else {
            ""
        };
        write!(f, "{}{more}", self.first.join(", "))
    }
}
