/// Receives reports on the progress of a long computation, from any thread. Pass `&()` to ignore
/// them.
pub trait Progress: Sync {
    /// Another `fraction` of the work is done. The fractions of one call add up to about 1.
    fn advance(&self, fraction: f64);

    /// Whether nobody waits for the sums any more, so that adding should stop. Once true, it stays
    /// true. Encrypting doesn't ask.
    fn stopped(&self) -> bool {
        false
    }
}

impl Progress for () {
    fn advance(&self, _: f64) {}
}
