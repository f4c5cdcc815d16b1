/// Receives reports on the progress of a long computation, from any thread. Pass `&()` to ignore
/// them.
pub trait Progress: Sync {
    /// Another `fraction` of the work is done. The fractions of one call add up to about 1.
    fn advance(&self, fraction: f64);

    /// Whether nobody waits for the outcome any more, so that the work should stop. Once true, it
    /// stays true. Only a call that can fail asks.
    fn stopped(&self) -> bool {
        false
    }
}

impl Progress for () {
    fn advance(&self, _: f64) {}
}
