//! `inspect`: all that is known of a unit.

use std::collections::BTreeMap;

use serde::Serialize;

use super::units;
use crate::exports::{Counts, ExportKind};
use crate::report::text::escape_controls;
use crate::settings::{Arch, Format};
use crate::unit::{Import, InputFile, Kind, Unit};
use crate::util::{counted, json};

/// Writes each unit as a table. `counts` has an entry for each unit.
pub(crate) fn text(units: &[Unit], counts: &[Option<Counts>]) -> String {
    let tables = units.iter().zip(counts).map(|(unit, counts)| table(unit, counts.as_ref()));
    tables.collect::<Vec<_>>().join("\n")
}

/// Writes each unit as `scan --format json` does, with its input files and its counts.
pub(crate) fn json(units: &[Unit], counts: &[Option<Counts>]) -> String {
    #[derive(Serialize)]
    struct Declarations {
        exported: BTreeMap<&'static str, usize>,
        not_exported: usize,
        included: usize,
    }

    #[derive(Serialize)]
    struct Entry<'a> {
        #[serde(flatten)]
        unit: units::Entry<'a>,
        #[serde(skip_serializing_if = "Option::is_none")]
        declarations: Option<Declarations>,
    }

    json::with_array(r#""version": 1"#, "units", units.len(), |index| Entry {
        unit: units::entry(&units[index], true),
        declarations: counts[index].as_ref().map(|counts| Declarations {
            exported: counts.exported.iter().map(|(kind, &count)| (kind.name(), count)).collect(),
            not_exported: counts.not_exported,
            included: counts.included,
        }),
    })
}

fn table(unit: &Unit, counts: Option<&Counts>) -> String {
    let mut text = format!("{}\n", escape_controls(&unit.place()));
    // A row has its name beside its first value, and is left out if it has no value.
    let mut add_row = |name: &str, values: &mut dyn Iterator<Item = String>| {
        for (index, value) in values.enumerate() {
            text += &format!("  {:10} {}\n", if index == 0 { name } else { "" }, escape_controls(&value));
        }
    };

    for (name, value) in settings(unit) {
        add_row(name, &mut value.into_iter());
    }
    add_row("tools", &mut unit.settings.tools.iter().cloned());
    for (name, reexported) in [("imports", false), ("reexports", true)] {
        add_row(name, &mut unit.imports.iter().filter(|found| found.reexported == reexported).map(import));
    }
    add_row("declares", &mut counts.into_iter().flat_map(declarations));
    add_row("inputs", &mut unit.inputs.iter().map(input));
    add_row("not read", &mut unit.unread.iter().cloned());
    text
}

/// The rows that have at most one value.
fn settings(unit: &Unit) -> [(&'static str, Option<String>); 11] {
    let settings = &unit.settings;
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

    [
        ("format", Some(format.trim_end().to_owned())),
        ("kind", Some(kind.to_owned())),
        ("name", unit.name.clone()),
        ("source", unit.source.clone()),
        ("compiler", settings.compiler_name()),
        ("arch", (settings.arch != Arch::Unknown).then(|| settings.arch.name().to_owned())),
        ("target", settings.target.clone()),
        ("abi", settings.abi.map(|abi| abi.to_string())),
        ("dialect", dialect),
        ("runtime", settings.runtime().map(|runtime| runtime.switch().to_owned())),
        ("options", (!options.is_empty()).then_some(options)),
    ]
}

/// Lines such as `3 exported: 1 class, 2 functions`, for the counts that are not zero.
fn declarations(counts: &Counts) -> impl Iterator<Item = String> {
    let of_kind = |(&kind, &count): (&ExportKind, &usize)| match kind {
        ExportKind::Class | ExportKind::Alias if count != 1 => format!("{count} {}es", kind.name()),
        ExportKind::Using => counted(count, "using-declaration"),
        _ => counted(count, kind.name()),
    };
    let kinds: Vec<String> = counts.exported.iter().map(of_kind).collect();

    let lines = [
        (counts.exported.values().sum(), format!("exported: {}", kinds.join(", "))),
        (counts.not_exported, "not exported".to_owned()),
        (counts.included, "from included files".to_owned()),
    ];
    lines.into_iter().filter(|&(count, _)| count > 0).map(|(count, what)| format!("{count} {what}"))
}

fn import(import: &Import) -> String {
    format!("{}{}", import.target(), if import.uncertain { " (uncertain)" } else { "" })
}

fn input(input: &InputFile) -> String {
    let size = input.size.map(|size| format!("{size} bytes"));
    let parts = [Some(input.path.clone()), size, input.hash.map(|hash| hash.to_string())];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}
