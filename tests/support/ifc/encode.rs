//! Lays declarations out in the partitions of an IFC. The sizes, offsets and sorts here are written
//! from the specification and from measured files, and share no code with the reader.

#[path = "encode/types.rs"]
mod types;

use std::collections::{BTreeMap, HashMap};

use super::declarations::{Decl, DeclKind};
use super::{Ifc, Writer, words};

const NAMESPACE: u32 = 15;
const TYPENAME: u32 = 14;

pub(super) struct Encoder<'a> {
    ifc: &'a Ifc,
    file: &'a mut Writer,
    pub(super) tables: BTreeMap<&'static str, Vec<Vec<u8>>>,
    /// The index of each declaration so far, by its qualified name.
    pub(super) indices: HashMap<String, u32>,
    /// The paths in `name.source-file`, from row 1.
    pub(super) sources: Vec<String>,
    last_line: u32,
}

/// The namespace or class that is being filled.
struct Home<'a> {
    index: u32,
    prefix: &'a str,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(ifc: &'a Ifc, file: &'a mut Writer) -> Self {
        let sources = ifc.files.iter().map(|(path, ..)| path.clone()).collect();
        Self { ifc, file, tables: BTreeMap::new(), indices: HashMap::new(), sources, last_line: 0 }
    }

    /// Adds all the declarations, and returns the index of the global scope.
    pub(super) fn encode(&mut self) -> u32 {
        match &self.ifc.declarations[..] {
            [] => 0,
            declarations => self.scope(declarations, &Home { index: 0, prefix: "" }),
        }
    }

    fn count(&self, table: &str) -> u32 {
        self.tables.get(table).map_or(0, Vec::len) as u32
    }

    /// Adds a row of 32-bit fields, and returns its number.
    fn push(&mut self, table: &'static str, fields: &[u32]) -> u32 {
        self.tables.entry(table).or_default().push(words(fields));
        self.count(table) - 1
    }

    /// Adds a run of indices to a heap, and returns its start and its length.
    fn heap(&mut self, heap: &'static str, indices: &[u32]) -> [u32; 2] {
        let start = self.count(heap);
        for &index in indices {
            self.push(heap, &[index]);
        }
        [start, indices.len() as u32]
    }

    fn scope(&mut self, members: &[Decl], home: &Home<'_>) -> u32 {
        let listed = members.iter().filter_map(|decl| self.declare(decl, home).filter(|_| decl.is_in_scope));
        let indices: Vec<u32> = listed.collect();
        let run = self.heap("scope.member", &indices);
        self.push("scope.desc", &run) + 1
    }

    fn locate(&mut self, decl: &Decl) -> u32 {
        let path = decl.file.as_ref().unwrap_or(&self.ifc.source);
        if !self.sources.contains(path) {
            self.sources.push(path.clone());
        }
        let row = self.sources.iter().position(|known| known == path).unwrap() as u32 + 1;
        self.last_line = decl.line.unwrap_or(self.last_line + 1);
        self.push("src.line", &[row << 3 | 6, self.last_line])
    }

    fn name_index(&mut self, name: &str) -> u32 {
        match name.strip_prefix("operator") {
            Some(target) if target.starts_with(' ') => {
                let target = self.ty(target);
                self.push("name.conversion", &[target, 0]) << 3 | 2
            }
            Some(symbol) if symbol.starts_with(|c: char| !c.is_alphanumeric() && c != '_') => {
                let text = self.file.text(symbol);
                self.push("name.operator", &[text, 0]) << 3 | 1
            }
            _ => self.file.text(name) << 3,
        }
    }

    /// Adds a declaration, and returns its index unless it is a macro.
    fn declare(&mut self, decl: &Decl, home: &Home<'_>) -> Option<u32> {
        let line = self.locate(decl);
        let qualified = format!("{}{}", home.prefix, decl.name);
        let chart = decl.template.as_ref().map(|parameters| self.template_chart(parameters));

        let index = match (&decl.kind, chart) {
            (DeclKind::Macro { parameters, body }, _) => {
                self.define(&decl.name, line, parameters.as_deref(), body);
                return None;
            }
            (DeclKind::Alias(_) | DeclKind::Concept(_), _) | (_, None) => {
                self.entity(decl, home, line, chart, None)
            }
            (_, Some(chart)) => self.template(decl, home, line, chart),
        };
        self.indices.entry(qualified).or_insert(index);
        Some(index)
    }

    fn template(&mut self, decl: &Decl, home: &Home<'_>, line: u32, chart: u32) -> u32 {
        // The row is reserved first, since the members of a class template have it as their home.
        let row = self.push("decl.template", &[]);
        let index = row << 5 | 10;
        self.indices.insert(format!("{}{}", home.prefix, decl.name), index);

        let (basis, entity) = match &decl.kind {
            DeclKind::Class { key, members: None, .. } => (class_basis(key), 0),
            DeclKind::Class { key, .. } => {
                (class_basis(key), self.entity(decl, home, line, None, Some(index)))
            }
            DeclKind::Variable { .. } => (19, self.entity(decl, home, line, None, None)),
            _ => (17, self.entity(decl, home, line, None, None)),
        };
        let (name, kind) = (self.name_index(&decl.name), self.fundamental(basis));
        let fields = [name, line, 0, home.index, chart, entity, 0, 0, 0, kind, specifiers_and_access(decl)];
        self.tables.get_mut("decl.template").unwrap()[row as usize] = words(&fields);
        index
    }

    /// Adds a declaration without its template head. `template` is set for the class of a class template.
    fn entity(
        &mut self,
        decl: &Decl,
        home: &Home<'_>,
        line: u32,
        chart: Option<u32>,
        template: Option<u32>,
    ) -> u32 {
        let text = self.file.text(&decl.name);
        let tail = specifiers_and_access(decl);
        let traits = u32::from(decl.traits);
        match &decl.kind {
            DeclKind::Namespace(_) | DeclKind::Class { .. } => {
                self.class_or_namespace(decl, home, line, template)
            }
            DeclKind::Enum { is_scoped, underlying, enumerators } => {
                let (kind, base) = (self.fundamental(if *is_scoped { 10 } else { 13 }), self.ty(underlying));
                let first = self.count("decl.enumerator");
                for (name, value) in enumerators {
                    let (text, value) = (self.file.text(name), self.value(&value.to_string(), base));
                    let index = self.push("decl.enumerator", &[text, line, 0, 0, value, 0]) << 5 | 1;
                    self.indices.insert(format!("{}{}::{name}", home.prefix, decl.name), index);
                }
                let count = enumerators.len() as u32;
                self.push("decl.enum", &[text, line, 0, kind, base, first, count, home.index, 0, tail]) << 5
                    | 7
            }
            DeclKind::Function { signature, is_method } => {
                let (table, sort, name) = match (&*decl.name, is_method) {
                    ("{ctor}", _) => ("decl.constructor", 17, text),
                    (name, true) => ("decl.method", 16, self.name_index(name)),
                    (name, false) => ("decl.function", 15, self.name_index(name)),
                };
                let (ty, parameters) = self.function_type(signature, sort);
                self.push(table, &[name, line, 0, ty, home.index, parameters, traits | tail << 16, 0]) << 5
                    | sort
            }
            DeclKind::Destructor => {
                self.push("decl.destructor", &[text, line, 0, home.index, 0, 2, traits | tail << 16, 0]) << 5
                    | 19
            }
            DeclKind::Variable { ty, value } => {
                let ty = self.ty(ty);
                let value = value.as_ref().map_or(0, |value| self.value(value, ty));
                self.push(
                    "decl.variable",
                    &[text << 3, line, 0, ty, home.index, value, 0, traits | tail << 8],
                ) << 5
                    | 2
            }
            DeclKind::Field { ty, width } => {
                let (table, sort) = if width.is_some() { ("decl.bitfield", 5) } else { ("decl.field", 4) };
                let (ty, width) = (self.ty(ty), width.map_or(0, |width| self.value(&width.to_string(), 0)));
                self.push(table, &[text, line, 0, ty, home.index, width, 0, traits | tail << 8]) << 5 | sort
            }
            DeclKind::Alias(target) => {
                let (kind, target) = (self.fundamental(TYPENAME), self.ty(target));
                let target =
                    chart.map_or(target, |chart| self.push("type.forall", &[chart, target]) << 5 | 0x13);
                self.push("decl.alias", &[text, line, 0, kind, home.index, target, tail]) << 5 | 8
            }
            DeclKind::Concept(definition) => {
                let constraint = self.parse_tree(definition);
                let fields = [text, line, 0, home.index, 0, chart.unwrap(), constraint, tail, 0, 0];
                self.push("decl.concept", &fields) << 5 | 14
            }
            DeclKind::Using(target) => {
                let target = self.lookup(target);
                self.push("decl.using-declaration", &[text, line, 0, home.index, target, 0, 0, tail]) << 5
                    | 21
            }
            DeclKind::Specialization(argument) => {
                let form = [self.lookup(&format!("{}{}", home.prefix, decl.name)), self.argument(argument)];
                let form = self.push("form.spec", &form);
                self.push("decl.specialization", &[form, 0, 1]) << 5 | 12
            }
            DeclKind::Macro { .. } => unreachable!("a macro is no declaration"),
        }
    }

    fn class_or_namespace(&mut self, decl: &Decl, home: &Home<'_>, line: u32, template: Option<u32>) -> u32 {
        let row = self.push("decl.scope", &[]);
        let index = row << 5 | 6;
        let qualified = format!("{}{}", home.prefix, decl.name);
        self.indices.entry(qualified.clone()).or_insert(index);

        let (basis, bases, members) = match &decl.kind {
            DeclKind::Class { key, bases, members } => (class_basis(key), &bases[..], members.as_ref()),
            DeclKind::Namespace(members) => (NAMESPACE, &[][..], Some(members)),
            _ => unreachable!("only these have a scope"),
        };
        let bases: Vec<u32> = bases.iter().map(|base| self.base(base)).collect();
        let bases = self.type_tuple(&bases);
        let inner = Home { index: template.unwrap_or(index), prefix: &format!("{qualified}::") };
        let members = members.map_or(0, |members| self.scope(members, &inner));

        let name = if template.is_some() { format!("?${}@$RBAAB@", decl.name) } else { decl.name.clone() };
        let (name, kind) = (self.file.text(&name) << 3, self.fundamental(basis));
        let flags = (specifiers_and_access(decl) & 0xFF) << 16 | u32::from(decl.traits) << 24;
        let fields = [name, line, 0, kind, bases, members, home.index, 0, flags, decl.access.into()];
        self.tables.get_mut("decl.scope").unwrap()[row as usize] = words(&fields);
        index
    }

    fn base(&mut self, written: &str) -> u32 {
        let (access, rest) = written.split_once(' ').unwrap();
        let access =
            ["private", "protected", "public"].iter().position(|&known| known == access).unwrap() as u32 + 1;
        let ty = self.ty(rest.trim_start_matches("virtual "));
        self.push("type.base", &[ty, access | u32::from(rest.starts_with("virtual ")) << 8]) << 5 | 0x0F
    }

    fn template_chart(&mut self, parameters: &[String]) -> u32 {
        let start = self.count("decl.parameter");
        for written in parameters {
            let (declaration, default) = written.split_once(" = ").unwrap_or((written, ""));
            let (kind, name) = declaration.rsplit_once(' ').unwrap();
            let is_concept = kind.starts_with(char::is_uppercase);
            let constraint = if is_concept { self.spelled_name(kind) } else { 0 };
            let fields = [
                self.file.text(name),
                0,
                0,
                self.ty(if is_concept { "typename" } else { kind }),
                constraint,
                self.default_argument(default),
                1,
                0,
                1,
            ];
            let index = self.push("decl.parameter", &fields) << 5 | 3;
            self.indices.insert(name.to_owned(), index);
        }
        self.push("chart.unilevel", &[start, parameters.len() as u32, 0]) << 2 | 1
    }

    fn default_argument(&mut self, written: &str) -> u32 {
        if written.is_empty() {
            return 0;
        }
        let value = self.argument(written);
        if self.ifc.version <= (0, 40) {
            return value;
        }
        let decl = self.push("decl.default-arg", &[0, 0, 0, 0, value, 0]) << 5 | 13;
        self.push("expr.decl", &[0, 0, 0, decl]) + 1
    }

    fn define(&mut self, name: &str, line: u32, parameters: Option<&[String]>, body: &str) {
        let name = self.file.text(name);
        let body = self.tokens(body.split_whitespace());
        match parameters {
            None => self.push("macro.object-like", &[line, 0, name, body]),
            Some(parameters) => {
                let is_variadic = parameters.last().is_some_and(|last| last == "__VA_ARGS__");
                let arity = parameters.len() as u32 | u32::from(is_variadic) << 31;
                let parameters = self.tokens(parameters.iter().map(String::as_str));
                self.push("macro.function-like", &[line, 0, name, parameters, body, arity])
            }
        };
    }

    fn tokens<'t>(&mut self, tokens: impl Iterator<Item = &'t str>) -> u32 {
        let forms: Vec<u32> = tokens.map(|token| self.form(token)).collect();
        let run = self.heap("heap.pp", &forms);
        self.push("pp.tuple", &run) << 4 | 0xD
    }

    /// One token, or `#a`, or `a##b`.
    fn form(&mut self, token: &str) -> u32 {
        if let Some((first, second)) = token.split_once("##") {
            let fields = [0, 0, self.form(first), self.form(second)];
            return self.push("pp.catenate", &fields) << 4 | 0x9;
        }
        if let Some(operand) = token.strip_prefix('#') {
            let operand = self.form(operand);
            return self.push("pp.to-string", &[0, 0, operand]) << 4 | 0x8;
        }
        let text = self.file.text(token);
        match token.as_bytes()[0] {
            b'0'..=b'9' => self.push("pp.num", &[0, 0, text]) << 4 | 0x1,
            b'_' | b'a'..=b'z' | b'A'..=b'Z' => self.push("pp.ident", &[0, 0, text]) << 4,
            _ => self.push("pp.op", &[0, 0, text, 0]) << 4 | 0x4,
        }
    }
}

/// The specifiers in the low byte, and the access in the next.
fn specifiers_and_access(decl: &Decl) -> u32 {
    u32::from(decl.has_c_linkage) | u32::from(!decl.is_exported) << 6 | u32::from(decl.access) << 8
}

fn class_basis(key: &str) -> u32 {
    10 + ["class", "struct", "union"].iter().position(|&known| known == key).unwrap() as u32
}
