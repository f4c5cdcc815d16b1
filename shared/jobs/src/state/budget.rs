//! How many queries a tenant has made of a database.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sigdb_api::{Budget, DatabaseName, FormatVersion, Refusal};

const DAY: i64 = 86_400;

/// One tenant's queries of one database. It is stored without expiry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spent {
    format: FormatVersion,
    /// The day of the last query, counted from 1970.
    day: i64,
    on_day: u32,
    pub(crate) total: u32,
    /// When the owner last reset it. The charges from before that can't be refunded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reset: Option<Timestamp>,
}

impl Spent {
    /// Nothing, after a reset at `now`.
    pub(crate) fn since(now: Timestamp) -> Self {
        Self {
            reset: Some(now),
            ..Self::default()
        }
    }

    /// A replica whose clock is behind doesn't start the day again.
    pub(crate) fn today(&self, now: Timestamp) -> u32 {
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
            format: FormatVersion,
            day: self.day.max(now.as_second() / DAY),
            on_day: self.today(now) + 1,
            total: self.total + 1,
            reset: self.reset,
        })
    }

    /// Gives back a query that was charged at that time. One from an earlier day adds nothing to today's.
    pub(crate) fn refund(&mut self, charged: Timestamp) {
        if self.reset < Some(charged) {
            let same_day = charged.as_second() / DAY == self.day;
            self.on_day = self.on_day.saturating_sub(same_day.into());
            self.total = self.total.saturating_sub(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_daily_budget_comes_back_at_midnight_and_the_total_never() {
        let database = "db".parse().unwrap();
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

    #[test]
    fn a_clock_that_jumps_a_day_and_back_gives_no_day_twice() {
        let (database, mut spent) = ("db".parse().unwrap(), Spent::default());
        let charged = [1, 1, 2, 1, 2, 1, 2, 3].map(|day| {
            let charged = spent.charge(
                (2, 9),
                &database,
                Timestamp::from_second(day * DAY).unwrap(),
            );
            charged.map(|now| spent = now).is_ok()
        });
        assert_eq!(charged, [true, true, true, true, false, false, false, true]);
        let left = spent.left((2, 9), Timestamp::from_second(DAY).unwrap());
        assert_eq!((left.left_today, left.left_total), (1, 4));
    }

    #[test]
    fn a_refund_gives_back_nothing_that_was_spent_on_a_later_day_or_after_a_reset() {
        let database = "db".parse().unwrap();
        let [monday, reset, tuesday] = ["07T12", "08T06", "08T12"]
            .map(|time| format!("2030-01-{time}:00:00Z").parse().unwrap());
        let charge = |spent: &Spent, time| spent.charge((9, 9), &database, time).unwrap();
        let refund = |mut spent: Spent, charged| {
            spent.refund(charged);
            (spent.today(tuesday), spent.total)
        };
        let both = charge(&charge(&Spent::default(), monday), tuesday);
        assert_eq!(refund(both.clone(), tuesday), (0, 1));
        assert_eq!(refund(both, monday), (1, 1));
        assert_eq!(
            refund(charge(&Spent::since(reset), tuesday), monday),
            (1, 1)
        );
    }
}
