//! `inspect`: all that is known of a unit, for people.

use crate::report::text::escape_controls;
use crate::settings::Arch;
use crate::settings::Format;
use crate::unit::{Import, InputFile, Kind, Unit};

pub(crate) fn render(units: &[Unit]) -> String {
    units.iter().map(unit).collect::<Vec<_>>().join("\n")
}

fn unit(unit: &Unit) -> String {
    let settings = &unit.settings;
    let mut text = format!("{}\n", escape_controls(&unit.place()));
    let mut rows = |name: &str, values: &mut dyn Iterator<Item = String>| {
        for (index, value) in values.enumerate() {
            text += &format!("  {:10} {}\n", if index == 0 { name } else { "" }, escape_controls(&value));
        }
    };
    let format = format!("{} {}", unit.format.name(), settings.format_version.as_deref().unwrap_or_default());
    let kind = match (unit.kind, unit.is_interface) {
        (Kind::Partition, true) => "partition (interface)",
        (Kind::Partition, false) => "partition (internal)",
        (kind, _) => kind.name(),
    };
    let dialect = settings.dialect.map(|dialect| match unit.format {
        Format::Ifc => format!("{dialect} ({})", dialect.msvc_switch()),
        _ => format!("{dialect} (C++{})", dialect.year()),
    });
    let options = settings.worded().collect::<Vec<_>>().join(" ");
    for (name, value) in [
        ("format", Some(format.trim_end().to_owned())),
        ("kind", Some(kind.to_owned())),
        ("name", unit.name.clone()),
        ("source", unit.source.clone()),
        ("compiler", settings.compiler.clone()),
        ("arch", (settings.arch != Arch::Unknown).then(|| settings.arch.name().to_owned())),
        ("target", settings.target.clone()),
        ("abi", settings.abi.map(|abi| abi.to_string())),
        ("dialect", dialect),
        ("runtime", settings.runtime().map(|runtime| runtime.switch().to_owned())),
        ("options", (!options.is_empty()).then_some(options)),
    ] {
        rows(name, &mut value.into_iter());
    }
    rows("tools", &mut settings.tools.iter().cloned());
    for (name, reexported) in [("imports", false), ("reexports", true)] {
        rows(name, &mut unit.imports.iter().filter(|found| found.reexported == reexported).map(import));
    }
    rows("inputs", &mut unit.inputs.iter().map(input));
    rows("not read", &mut unit.unread.iter().cloned());
    text
}

fn import(import: &Import) -> String {
    format!("{}{}", import.target(), if import.uncertain { " (uncertain)" } else { "" })
}

fn input(input: &InputFile) -> String {
    let size = input.size.map(|size| format!("{size} bytes"));
    let parts = [Some(input.path.clone()), size, input.hash.map(|hash| hash.to_string())];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}
