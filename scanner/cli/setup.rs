//! `setup`: installs the program with all that goes with it under a prefix.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Outcome, args, console};
use crate::error::{Error, Result};
use crate::util::quoting::Quoting;
use crate::util::{files, paths};

/// Embeds files of cmake/, each with its place under the prefix.
macro_rules! package {
    ($($name:literal),*) => { [$((concat!("lib/cmake/Modscan/", $name), include_str!(concat!("../../cmake/", $name)))),*] };
}

const PACKAGE: [(&str, &str); 8] = package!(
    "ModscanCompileCache.cmake",
    "ModscanConfig.cmake",
    "ModscanConfigVersion.cmake",
    "ModscanEnable.cmake",
    "ModscanHeaderUnits.cmake",
    "ModscanImport.cmake",
    "ModscanInject.cmake",
    "ModscanTargets.cmake"
);

const COMPLETIONS: [(Shell, &str); 4] = [
    (Shell::Bash, "share/bash-completion/completions/modscan"),
    (Shell::Zsh, "share/zsh/site-functions/_modscan"),
    (Shell::Fish, "share/fish/vendor_completions.d/modscan.fish"),
    (Shell::PowerShell, "share/modscan/modscan.ps1"),
];

pub(super) fn run(args: args::Setup) -> Result<Outcome> {
    let prefix = paths::absolute(&args.prefix);
    // A link under the prefix may lead into another installation, or into a repository of the user's.
    let write = |path: &str, content: &[u8]| files::write_over_link(&prefix.join(path), content);

    install_program(&prefix.join(format!("bin/modscan{}", std::env::consts::EXE_SUFFIX)))?;
    write("bin/modscan.stdinfo", crate::introspect::own_json().as_bytes())?;
    write("share/modscan/modscan.ninja", crate::emit::ninja::RULES.as_bytes())?;
    PACKAGE.iter().try_for_each(|(path, text)| write(path, text.as_bytes()))?;

    let mut command = args::Cli::command().disable_help_subcommand(true);
    for (shell, path) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, "modscan", &mut script);
        write(path, &script)?;
    }

    let subcommands = command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set());
    for command in [&command].into_iter().chain(subcommands) {
        let page = clap_mangen::Man::new(command.clone());
        let mut text = Vec::new();
        page.render(&mut text).map_err(|error| Error::io("write the manual under", &prefix, &error))?;
        write(&format!("share/man/man1/{}", page.get_filename()), &text)?;
    }

    console::emit(None, &advice(&prefix)).map(|()| Outcome::Success)
}

/// Tells the user how to go on.
fn advice(prefix: &Path) -> String {
    let flag = |name: &str, path: &Path| {
        Quoting::HOST.quote(&format!("-D{name}={}", paths::show(path))).into_owned()
    };
    format!(
        "Installed modscan under {shown}.

To use it in a CMake project without editing the project, configure with:
    {inject}

Or configure with {search} and add after project():
    find_package(Modscan REQUIRED)
    modscan_enable()

For Ninja, `modscan ninja` writes the edges. Rules for edges of your own are in:
    {shown}/share/modscan/modscan.ninja
",
        shown = paths::show(prefix),
        inject = flag("CMAKE_PROJECT_INCLUDE", &prefix.join("lib/cmake/Modscan/ModscanInject.cmake")),
        search = flag("CMAKE_PREFIX_PATH", prefix),
    )
}

/// The `.stdinfo` file and the package describe this very program, so it goes beside them.
fn install_program(target: &Path) -> Result<()> {
    let running = std::env::current_exe().map_err(|error| Error::io("find", Path::new("modscan"), &error))?;
    let read = || Ok((files::read(&running)?, running.metadata()?.permissions()));
    let (content, permissions) = read().map_err(|error| Error::io("read", &running, &error))?;

    if !files::holds(target, &content) {
        files::write_over_link(target, &content)?;
        std::fs::set_permissions(target, permissions).map_err(|error| Error::io("write", target, &error))?;
    }
    Ok(())
}
