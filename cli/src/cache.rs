//! `rage cache`.

use std::{io::Write, time::Duration};

use anyhow::Result;
use rage_cache::{Amount, Limits, Store};
use rage_remote::SigningKey;

use crate::{
    args::{CacheArgs, CacheCommand},
    exit,
    settings::{Plugins, max_size},
    terminal::{
        output::Answer,
        style::{plain, say},
    },
};

fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().iec().to_string()
}

fn amount(Amount { entries, bytes }: Amount) -> String {
    format!("{entries} {}, {}", if entries == 1 { "entry" } else { "entries" }, size(bytes))
}

pub fn cache(args: &CacheArgs, plugins: Plugins) -> Result<u8> {
    let store = Store::new(&args.cache_dir.get()?);
    let mut out = std::io::LineWriter::new(Answer);
    match &args.command {
        CacheCommand::Status => {
            writeln!(out, "{}: {} of {}", store.dir.display(), amount(store.usage()), size(max_size()?))?
        }
        CacheCommand::Ls => {
            for listed in store.list() {
                let age = humantime::format_duration(Duration::from_secs(
                    listed.used.elapsed().unwrap_or_default().as_secs(),
                ))
                .to_string();
                let (name, bytes) = listed.entry.map_or(("(damaged)".into(), 0), |entry| {
                    (entry.task.clone(), entry.blobs().map(|blob| blob.size).sum())
                });
                writeln!(
                    out,
                    "{}  {:>10}  {:>7} ago  {}",
                    listed.key.short(),
                    size(bytes),
                    age.split(' ').next().unwrap_or_default(),
                    plain(&name)
                )?;
            }
        }
        CacheCommand::Verify => {
            let damaged = store.verify();
            for file in &damaged {
                fs_err::remove_file(file)?;
                writeln!(out, "removed damaged {}", file.display())?;
            }
            writeln!(out, "{}; {} damaged", amount(store.usage()), damaged.len())?;
            return Ok(if damaged.is_empty() { exit::SUCCESS } else { exit::FAILURE });
        }
        CacheCommand::Check(args) => return crate::check::check(args, plugins),
        CacheCommand::Clear => {
            writeln!(out, "removed {}", amount(store.trim(Limits { size: Some(0), age: None }, false)?.freed))?
        }
        CacheCommand::Gc { max_size: given, max_age, dry_run } => {
            let freed =
                store.trim(Limits { size: Some(given.map_or_else(max_size, Ok)?), age: *max_age }, *dry_run)?.freed;
            writeln!(out, "{} {}", if *dry_run { "would remove" } else { "removed" }, amount(freed))?;
        }
        CacheCommand::Keygen { file } => {
            let key = SigningKey::generate()?;
            writeln!(rage_system::fs::create_private(file)?, "{}", key.reveal())?;
            writeln!(out, "{}", key.public())?;
            say(&format!(
                "Put that in `trustScope`. Give the signer the content of {} as RAGE_SIGNING_KEY.",
                file.display()
            ));
        }
    }
    Ok(exit::SUCCESS)
}
