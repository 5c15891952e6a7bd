//! Writes synthetic IFC files with the layout that MSVC uses.

// The benchmarks include this file by its path, so its own modules need theirs spelled out.
#[path = "ifc/declarations.rs"]
pub mod declarations;
#[path = "ifc/encode.rs"]
mod encode;

use std::collections::HashMap;

use sha2::{Digest, Sha256};

use self::declarations::Decl;
use self::encode::Encoder;

/// The macros by which MSVC records the switches of a release build.
pub const RELEASE: &[&str] = &["_CPPRTTI", "_CPPUNWIND", "_DLL", "_MSC_EXTENSIONS", "_MT", "_M_FP_PRECISE"];

#[derive(Clone)]
pub struct Ifc {
    pub name: String,
    pub sort: u32,
    pub version: (u8, u8),
    pub abi: u8,
    pub arch: u8,
    pub dialect: u32,
    pub internal: bool,
    pub source: String,
    pub imports: Vec<String>,
    pub exports: Vec<String>,
    pub macros: Vec<String>,
    /// A path, the algorithm's number, and the hash.
    pub files: Vec<(String, u8, Vec<u8>)>,
    pub tool: Vec<String>,
    pub declarations: Vec<Decl>,
    /// The builds of other units whose declarations this one refers to.
    pub providers: Vec<Ifc>,
    /// Bytes that only make the file larger.
    pub ballast: usize,
    /// Bytes added to each entry, as a later version might.
    pub padding: usize,
}

fn strings(items: &[&str]) -> Vec<String> {
    items.iter().map(|item| item.to_string()).collect()
}

impl Ifc {
    pub fn module(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            sort: if name.contains(':') { 2 } else { 1 },
            version: (0, 43),
            abi: 0,
            arch: 2,
            dialect: 202002,
            internal: false,
            source: format!(r"C:\proj\src\{}.ixx", name.replace(':', "-")),
            imports: Vec::new(),
            exports: Vec::new(),
            macros: strings(RELEASE),
            files: Vec::new(),
            tool: Vec::new(),
            declarations: Vec::new(),
            providers: Vec::new(),
            ballast: 0,
            padding: 0,
        }
    }

    pub fn header(path: &str) -> Self {
        Self { sort: 3, source: path.to_owned(), ..Self::module("") }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// A name that holds a backslash is a header unit's.
    pub fn imports(self, names: &[&str]) -> Self {
        Self { imports: strings(names), ..self }
    }

    pub fn exports(self, names: &[&str]) -> Self {
        Self { exports: strings(names), ..self }
    }

    pub fn declares(self, declarations: impl Into<Vec<Decl>>) -> Self {
        Self { declarations: declarations.into(), ..self }
    }

    /// Lets declarations name those of `provider`, by their indices in that very build of it.
    pub fn uses(self, provider: &Ifc) -> Self {
        self.with(|ifc| ifc.providers.push(provider.clone()))
    }

    fn index_of(&self, name: &str) -> Option<u32> {
        let mut scratch = Writer::new(0);
        let mut encoder = Encoder::new(self, &mut scratch);
        encoder.encode();
        encoder.indices.get(name).copied()
    }

    pub fn define(self, name: &str) -> Self {
        self.with(|ifc| ifc.macros.push(name.to_owned()))
    }

    pub fn undefine(self, name: &str) -> Self {
        self.with(|ifc| ifc.macros.retain(|known| known != name))
    }

    /// Records the SHA-256 of a file. The first one is the unit's own source.
    pub fn built_from(mut self, path: &str, content: &str) -> Self {
        if self.files.is_empty() {
            self.source = path.to_owned();
        }
        self.files.push((path.to_owned(), 3, Sha256::digest(content).to_vec()));
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut file = Writer::new(self.padding);
        for (partition, names) in [("module.imported", &self.imports), ("module.exported", &self.exports)] {
            let reference = |name: &String| {
                let (owner, partition) = match name.contains('\\') {
                    true => ("", name.as_str()),
                    false => name.split_once(':').unwrap_or((name, "")),
                };
                words(&[file.text(owner), file.text(partition)])
            };
            let entries = names.iter().map(reference).collect();
            file.partition(partition, entries);
        }

        let mut encoder = Encoder::new(self, &mut file);
        let global_scope = encoder.encode();
        let Encoder { tables, sources, .. } = encoder;
        tables.into_iter().for_each(|(name, entries)| file.partition(name, entries));
        if self.ballast > 0 {
            file.partition("stmt.block", vec![vec![0x5A; self.ballast]]);
        }

        file.texts("command_line", &self.macros);
        if !sources.is_empty() {
            let rows = sources.iter().map(|path| words(&[file.text(path), 0]));
            let rows = [words(&[0, 0])].into_iter().chain(rows).collect();
            file.partition("name.source-file", rows);
            let hash = |((_, algorithm, hash), row): (&(String, u8, Vec<u8>), u32)| {
                let mut entry = [words(&[row << 3 | 6]), hash.clone()].concat();
                entry.resize(40, 0);
                entry[36] = *algorithm;
                entry
            };
            file.partition(".msvc.trait.file-hash", self.files.iter().zip(1..).map(hash).collect());
        }

        if let [tool, arguments @ ..] = &self.tool[..] {
            file.texts("meta.tool maker", &strings(&["a test"]));
            file.texts("heap.string", arguments);
            let entry = words(&[file.text(tool), 0, arguments.len() as u32]);
            file.partition("meta.tool.invocation", vec![entry]);
        }

        let unit = file.text(&self.name) << 3 | self.sort;
        file.finish(self, unit, global_scope)
    }
}

/// An archive IFC, as the SDK's `ifc archive` writes it. Each member comes with its path.
pub fn archive(members: &[(&str, Ifc)]) -> Vec<u8> {
    let mut file = Writer::new(0);
    for (path, member) in members {
        let bytes = member.bytes();
        let name = file.text(&member.name) << 3 | member.sort;
        let entry = [name, file.text(path), file.bytes.len() as u32, bytes.len() as u32];
        file.toc.push(entry);
        file.bytes.extend(bytes);
    }
    file.finish(&Ifc::module("").with(|ifc| ifc.dialect = 0), 5, 0)
}

/// Makes the checksum right again after a change.
pub fn seal(bytes: &mut [u8]) {
    let checksum = Sha256::digest(&bytes[36..]);
    bytes[4..36].copy_from_slice(&checksum);
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

struct Writer {
    bytes: Vec<u8>,
    strings: Vec<u8>,
    offsets: HashMap<String, u32>,
    toc: Vec<[u32; 4]>,
    padding: usize,
}

impl Writer {
    fn new(padding: usize) -> Self {
        let offsets = HashMap::from([(String::new(), 0)]);
        Self { bytes: vec![0; 76], strings: vec![0], offsets, toc: Vec::new(), padding }
    }

    fn text(&mut self, text: &str) -> u32 {
        *self.offsets.entry(text.to_owned()).or_insert_with(|| {
            let offset = self.strings.len() as u32;
            self.strings.extend(text.bytes().chain([0]));
            offset
        })
    }

    fn texts(&mut self, partition: &str, texts: &[String]) {
        let entries = texts.iter().map(|text| words(&[self.text(text)])).collect();
        self.partition(partition, entries);
    }

    fn partition(&mut self, name: &str, entries: Vec<Vec<u8>>) {
        let Some(size) = entries.first().map(|entry| entry.len() + self.padding) else {
            return;
        };
        let summary = [self.text(name), self.bytes.len() as u32, entries.len() as u32, size as u32];
        self.toc.push(summary);
        for mut entry in entries {
            entry.resize(size, 0);
            self.bytes.extend(entry);
        }
    }

    fn finish(mut self, ifc: &Ifc, unit: u32, global_scope: u32) -> Vec<u8> {
        let source = self.text(&ifc.source);
        let (table, size) = (self.bytes.len() as u32, self.strings.len() as u32);
        let fields =
            [ifc.dialect, table, size, unit, source, global_scope, table + size, self.toc.len() as u32];
        let mut bytes = [self.bytes, self.strings, words(self.toc.as_flattened())].concat();
        bytes[..4].copy_from_slice(&[0x54, 0x51, 0x45, 0x1A]);
        bytes[36..40].copy_from_slice(&[ifc.version.0, ifc.version.1, ifc.abi, ifc.arch]);
        bytes[40..72].copy_from_slice(&words(&fields));
        bytes[72] = u8::from(ifc.internal);
        seal(&mut bytes);
        bytes
    }
}
