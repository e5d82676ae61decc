//! The function's log: a JSON object per line, or a Python logging format.

mod format;
pub(crate) mod metrics;
mod subscriber;

pub(crate) use format::LogFormat;
pub(crate) use subscriber::{configure, install, set_request_id};
use tracing::Level;

/// `TRACE` is left out on purpose: libraries log whole events at that level.
pub(crate) const LEVELS: [(&str, Level); 6] = [
    ("DEBUG", Level::DEBUG),
    ("INFO", Level::INFO),
    ("WARN", Level::WARN),
    ("WARNING", Level::WARN),
    ("ERROR", Level::ERROR),
    ("CRITICAL", Level::ERROR),
];

#[derive(Clone, Default)]
pub(crate) struct LogSettings {
    pub(crate) level: Option<Level>,
    pub(crate) format: Option<LogFormat>,
}

/// One call per line, so that lines never mix. A log that cannot be written must not fail a request.
fn write_line(line: &[u8]) {
    let _ = std::io::Write::write_all(&mut std::io::stdout().lock(), line);
}
