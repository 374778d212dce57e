//! `rage generate`: the files that are made from the definitions of flags and settings.

use std::io::Write;

use anyhow::Result;
use bstr::ByteSlice;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use rage_workspace::Config;

use crate::{
    args::{Cli, Generated},
    exit,
    terminal::output::Answer,
};

pub fn generate(what: Generated) -> Result<u8> {
    let mut text = Vec::new();
    let mut complete = |shell: Shell| clap_complete::generate(shell, &mut Cli::command(), "rage", &mut text);
    match what {
        Generated::Bash => complete(Shell::Bash),
        Generated::Zsh => complete(Shell::Zsh),
        Generated::Fish => complete(Shell::Fish),
        Generated::Schema => writeln!(text, "{:#}", Config::json_schema())?,
        Generated::Man => {
            let mut command = Cli::command().disable_help_subcommand(true);
            command.build();
            let page = Man::new(command.clone());
            page.render_title(&mut text)?;
            page.render_name_section(&mut text)?;
            page.render_synopsis_section(&mut text)?;
            add_sections(&command, &mut text)?;
            writeln!(text, ".SH \"EXIT STATUS\"\n{}", exit::MEANINGS)?;
        }
    }
    Answer.write_all(&text)?;
    Ok(exit::SUCCESS)
}

/// One page holds every command, so that there is one file to install.
fn add_sections(parent: &clap::Command, text: &mut Vec<u8>) -> Result<()> {
    for command in parent.get_subcommands().filter(|command| !command.is_hide_set()) {
        let page = Man::new(command.clone());
        let mut section = Vec::new();
        page.render_description_section(&mut section)?;
        page.render_synopsis_section(&mut section)?;
        page.render_options_section(&mut section)?;
        writeln!(text, ".SH \"{}\"", command.get_bin_name().unwrap_or_default().to_uppercase())?;
        text.extend(section.replace(".SH DESCRIPTION\n", "").replace(".SH ", ".SS "));
        add_sections(command, text)?;
    }
    Ok(())
}
