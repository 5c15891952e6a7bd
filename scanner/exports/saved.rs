//! The JSON of `exports`, which a library may keep as the record of a release. Every later version must read it.
//!
//! `units` is for people and their programs. `compared` has, for each unit, what `diff` needs beyond that.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::diff::Details;
use super::{Export, ExportKind, Interface, Listing, Listings};
use crate::bmi::ifc::decl::Access;
use crate::error::{Error, Result};
use crate::graph::{Graph, UnitId};
use crate::settings::Format;
use crate::unit::{Import, Kind, Unit, is_header_name};
use crate::util::{files, json, paths};

const VERSION: u32 = 1;

#[derive(Deserialize)]
struct File {
    version: u32,
    units: Vec<UnitEntry>,
    #[serde(default)]
    compared: Vec<Option<ComparedUnit>>,
}

#[derive(Serialize, Deserialize)]
struct UnitEntry {
    path: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<String>,
    name: Option<String>,
    kind: String,
    reexports: Vec<String>,
    exports: Vec<ExportEntry>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ExportEntry {
    name: String,
    kind: ExportKind,
    is_template: bool,
    signature: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_placeholder: bool,
    #[serde(default)]
    file: String,
    #[serde(default)]
    line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Access>,
    #[serde(skip_serializing_if = "Option::is_none")]
    members: Option<Vec<ExportEntry>>,
}

#[derive(Serialize, Deserialize)]
struct ComparedUnit {
    /// A hash of the names and signatures in the unit's `exports`. If a person has edited those, the rest no longer holds.
    of: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unresolved: Vec<String>,
    exports: Vec<ComparedEntry>,
}

#[derive(Serialize, Deserialize)]
struct ComparedEntry {
    name: String,
    kind: ExportKind,
    signature: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    access: Option<Access>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    overload: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    template_parameters: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    properties: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    members: Option<Vec<ComparedEntry>>,
}

impl ExportEntry {
    pub(crate) fn new(export: &Export) -> Self {
        let member = |member: &Export| Self { access: Some(member.access), ..Self::new(member) };
        Self {
            name: export.qualified_name(),
            kind: export.kind,
            is_template: export.is_template,
            signature: export.signature.clone(),
            has_placeholder: export.has_placeholder,
            file: export.file.to_string(),
            line: export.line,
            access: None,
            members: export.members.as_ref().map(|members| members.iter().map(member).collect()),
        }
    }

    /// `diff` needs only the qualified name, so that is not split again.
    fn into_export(self) -> Export {
        Export {
            is_template: self.is_template,
            signature: self.signature,
            access: self.access.unwrap_or_default(),
            members: self.members.map(|members| members.into_iter().map(Self::into_export).collect()),
            ..Export::new("".into(), self.name, self.kind)
        }
    }
}

impl ComparedEntry {
    fn new(export: &Export) -> Self {
        Self {
            name: export.qualified_name(),
            kind: export.kind,
            signature: export.signature.clone(),
            access: Some(export.access).filter(|&access| access != Access::Public),
            overload: export.details.overload.clone(),
            template_parameters: export.details.template_parameters.clone(),
            properties: export.details.properties.iter().cloned().collect(),
            members: export.members.as_ref().map(|members| members.iter().map(Self::new).collect()),
        }
    }

    fn into_export(self) -> Export {
        let Self { overload, template_parameters, properties, .. } = self;
        Export {
            signature: self.signature,
            access: self.access.unwrap_or_default(),
            members: self.members.map(|members| members.into_iter().map(Self::into_export).collect()),
            details: Details {
                overload,
                template_parameters,
                properties: properties.into_iter().collect(),
                is_virtual: false,
            },
            ..Export::new("".into(), self.name, self.kind)
        }
    }
}

fn digest(exports: &[Export]) -> String {
    fn add(exports: &[Export], text: &mut String) {
        for export in exports {
            *text += &format!("{}\n{}\n", export.qualified_name(), export.signature);
            add(export.members.as_deref().unwrap_or_default(), text);
        }
    }
    let mut text = String::new();
    add(exports, &mut text);
    format!("{:016x}", xxh3_64(text.as_bytes()))
}

/// The JSON for `interfaces`. `compared` gives the same unit with its details, if those are known.
pub(crate) fn render(
    graph: &Graph<'_>,
    interfaces: &[Interface],
    compared: impl Fn(UnitId) -> Option<Interface> + Sync,
) -> String {
    let unit_entry = |index: usize| {
        let unit = graph.unit(interfaces[index].unit);
        UnitEntry {
            path: paths::show(&unit.path).into_owned(),
            member: unit.member.clone(),
            name: unit.name.clone(),
            kind: unit.kind.name().to_owned(),
            reexports: unit
                .imports
                .iter()
                .filter(|import| import.reexported)
                .map(|import| import.target().to_owned())
                .collect(),
            exports: interfaces[index].exports.iter().map(ExportEntry::new).collect(),
        }
    };
    let compared_unit = |index: usize| {
        let Interface { exports, unresolved, .. } = compared(interfaces[index].unit)?;
        Some(ComparedUnit {
            of: digest(&interfaces[index].exports),
            unresolved: unresolved.into_iter().map(|entry| entry.unit).collect(),
            exports: exports.iter().map(ComparedEntry::new).collect(),
        })
    };
    let units = json::array("units", interfaces.len(), unit_entry);
    json::with_array(&format!("\"version\": {VERSION}, {units}"), "compared", interfaces.len(), compared_unit)
}

/// The units of a saved file, and their listings by their positions.
pub(crate) fn read(path: &Path) -> Result<(Vec<Unit>, Listings)> {
    let text = files::read_text(path).map_err(|error| Error::io("open", path, &error))?;
    let invalid = |cause: String| {
        Error::in_file(path, format!("not an output of `modscan exports --format json`: {cause}"))
    };
    let File { version, units, compared } = json::parse_naming_keys(&text).map_err(invalid)?;
    if version != VERSION {
        return Err(Error::in_file(
            path,
            format!("its `version` is {version}, and this modscan reads only version {VERSION}"),
        ));
    }

    let lacks_members = units.iter().flat_map(|unit| &unit.exports).all(|export| export.members.is_none());
    let mut compared: Vec<ComparedUnit> = compared.into_iter().flatten().collect();
    let mut listings = Listings::default();
    let mut read = Vec::new();
    for (index, entry) in units.into_iter().enumerate() {
        let kinds = [
            Kind::Primary,
            Kind::Partition,
            Kind::Header,
            Kind::Implementation,
            Kind::Source,
            Kind::ExportedTu,
        ];
        let kind = kinds.into_iter().find(|kind| kind.name() == entry.kind);
        let kind =
            kind.ok_or_else(|| invalid(format!("`units[{index}].kind`: there is no kind `{}`", entry.kind)))?;
        let reexport = |name: String| Import {
            reexported: true,
            ..if is_header_name(&name) { Import::header(name) } else { Import::module(name) }
        };
        let unit = Unit {
            name: entry.name,
            member: entry.member,
            is_interface: true,
            imports: entry.reexports.into_iter().map(reexport).collect(),
            ..Unit::new(entry.path.into(), Format::P1689, kind)
        };

        let shown: Vec<Export> = entry.exports.into_iter().map(ExportEntry::into_export).collect();
        let digest = digest(&shown);
        let details = compared.iter().position(|unit| unit.of == digest).map(|at| compared.remove(at));
        let (unresolved, details) = details.map(|unit| (unit.unresolved, unit.exports)).unzip();
        let listing = Listing {
            is_of_msvc: unit.member.is_some() || unit.path.to_string_lossy().to_lowercase().contains(".ifc"),
            lacks_members,
            unresolved: unresolved.unwrap_or_default(),
            ..Listing::new(
                shown,
                details.map(|all| all.into_iter().map(ComparedEntry::into_export).collect()),
                Default::default(),
            )
        };
        listings.insert(UnitId::new(index), listing);
        read.push(unit);
    }
    Ok((read, listings))
}
