//! How many queries a tenant has made of a database.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::Format;

use crate::{Budget, DatabaseName, Refusal};

const DAY: i64 = 86_400;

/// One tenant's queries of one database. It is stored without expiry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spent {
    format: Format,
    /// The day of the last query, counted from 1970.
    day: i64,
    on_day: u32,
    pub(crate) total: u32,
}

impl Spent {
    /// A replica whose clock is behind doesn't start the day again.
    fn today(&self, now: Timestamp) -> u32 {
        if now.as_second() / DAY > self.day {
            0
        } else {
            self.on_day
        }
    }

    /// What is left of the limits: by the day, and in all.
    pub(crate) fn left(&self, (per_day, total): (u32, u32), now: Timestamp) -> Budget {
        Budget::new(
            per_day.saturating_sub(self.today(now)),
            total.saturating_sub(self.total),
        )
    }

    /// What will have been spent after one more query, if the limits allow it.
    pub(crate) fn charge(
        &self,
        (per_day, total): (u32, u32),
        database: &DatabaseName,
        now: Timestamp,
    ) -> Result<Self, Refusal> {
        let database = database.clone();
        if self.total >= total || per_day == 0 {
            return Err(Refusal::TotalBudget {
                limit: if per_day == 0 { 0 } else { total },
                database,
            });
        } else if self.today(now) >= per_day {
            let seconds = (DAY - now.as_second() % DAY) as u64;
            return Err(Refusal::DailyBudget {
                limit: per_day,
                database,
                seconds,
            });
        }
        Ok(Self {
            format: Format,
            day: self.day.max(now.as_second() / DAY),
            on_day: self.today(now) + 1,
            total: self.total + 1,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_daily_budget_comes_back_at_midnight_and_the_total_never() {
        let database = DatabaseName("db".parse().unwrap());
        let charge =
            |spent: &Spent, time: &str| spent.charge((1, 2), &database, time.parse().unwrap());
        let first = charge(&Spent::default(), "2030-01-01T12:00:00Z").unwrap();
        assert!(matches!(
            charge(&first, "2030-01-01T23:59:50Z"),
            Err(Refusal::DailyBudget { seconds: 10, .. })
        ));
        assert!(matches!(
            charge(&first, "2029-12-31T23:59:59Z"),
            Err(Refusal::DailyBudget { .. })
        ));
        let second = charge(&first, "2030-01-02T00:00:00Z").unwrap();
        assert!(matches!(
            charge(&second, "2031-01-01T00:00:00Z"),
            Err(Refusal::TotalBudget { limit: 2, .. })
        ));
    }
}
