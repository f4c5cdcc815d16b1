/// Hears how long work is going, from any thread. `()` doesn't listen.
pub trait Progress: Sync {
    /// Another `fraction` of the work is done. The fractions of one call add up to about 1.
    fn advance(&self, fraction: f64);

    /// Whether nobody waits for the sums any more, so that adding should stop. Once true, it
    /// stays true.
    fn stopped(&self) -> bool {
        false
    }
}

impl Progress for () {
    fn advance(&self, _: f64) {}
}
