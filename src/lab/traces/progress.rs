//! How long work reports on itself.

/// Hears how long work is getting on.
pub(crate) trait Progress {
    /// Begins a task of about so many pages, if that is known.
    fn begin(&self, task: &str, pages: Option<u64>);
    fn advance(&self, pages: u64);
}
