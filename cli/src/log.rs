//! `RAGE_LOG`, which prints what rage does and decides.

use anyhow::{Context, Result};
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use crate::terminal::Terminal;

/// Starts logging to standard error, if the variable asks for that with a filter such as `debug` or `rage_engine=trace`.
pub fn start() -> Result<()> {
    let Some(written) = std::env::var_os("RAGE_LOG").filter(|text| !text.is_empty()) else { return Ok(()) };
    let advice = "RAGE_LOG must be a level such as `debug`, or a list such as `warn,rage_engine=trace`";
    let wanted: Targets = written.to_str().context(advice)?.parse().context(advice)?;
    anyhow::ensure!(wanted.iter().all(|(target, _)| target.starts_with("rage")), advice);
    // Libraries are never heard, as they may log a request's headers or a shell's variables.
    let own = Targets::new().with_target("rage", tracing::Level::TRACE);
    let lines = fmt::layer().with_writer(std::io::stderr).with_timer(fmt::time::uptime()).log_internal_errors(false);
    if tracing_subscriber::registry().with(own).with(wanted).with(lines).try_init().is_err() {
        rage_runner::Reporter::warning(
            &Terminal::default(),
            "RAGE_LOG is ignored, as this program has a logger of its own",
        );
    }
    Ok(())
}
