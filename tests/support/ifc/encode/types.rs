//! Parses the types and values of synthetic declarations, and lays them out.

use super::{Encoder, TYPENAME};

impl Encoder<'_> {
    /// The type of a function of the given `DeclSort`, and the chart of its parameters.
    pub(super) fn function_type(&mut self, signature: &str, sort: u32) -> (u32, u32) {
        let (head, result) = match split_outside_brackets(&signature.replace("->", "\n"), '\n')[..] {
            [head, result] => (head.to_owned(), self.ty(&result.replace('\n', "->"))),
            _ => (signature.to_owned(), 0),
        };
        let head = head.replace('\n', "->");
        let (list, qualifiers) = head[1..].rsplit_once(')').unwrap();

        let parameters: Vec<[u32; 2]> = split_outside_brackets(list, ',')
            .into_iter()
            .map(|parameter| {
                let (ty, default) = parameter.split_once(" = ").unwrap_or((parameter, ""));
                [self.ty(ty), self.default_argument(default)]
            })
            .collect();
        let start = self.count("decl.parameter");
        for &[ty, default] in &parameters {
            self.push("decl.parameter", &[0, 0, 0, ty, 0, default, 0, 0, 0]);
        }
        let chart = self.push("chart.unilevel", &[start, parameters.len() as u32, 0]) << 2 | 1;

        let source = self.type_tuple(&parameters.iter().map(|&[ty, _]| ty).collect::<Vec<_>>());
        let noexcept = if qualifiers.contains("noexcept") { 2 } else { 0 };
        let traits =
            (u32::from(qualifiers.contains("const")) | u32::from(qualifiers.contains("&&")) << 3) << 8;
        let ty = match sort {
            17 => self.push("type.tor", &[source, 0, noexcept, 0]) << 5 | 0x03,
            16 => {
                self.push("type.nonstatic-member-function", &[result, source, 0, 0, noexcept, traits]) << 5
                    | 0x0B
            }
            _ => self.push("type.function", &[result, source, 0, noexcept, 0]) << 5 | 0x0A,
        };
        (ty, chart)
    }

    pub(super) fn type_tuple(&mut self, types: &[u32]) -> u32 {
        match *types {
            [] => 0,
            [only] => only,
            _ => {
                let run = self.heap("heap.type", types);
                self.push("type.tuple", &run) << 5 | 0x12
            }
        }
    }

    pub(super) fn fundamental(&mut self, code: u32) -> u32 {
        self.push("type.fundamental", &[code]) << 5 | 0x01
    }

    /// Parses a type. `#N` is the raw index N, for a damaged file, and `(T)` groups.
    pub(super) fn ty(&mut self, written: &str) -> u32 {
        let written = written.trim();
        if let Some(signature) = written.strip_prefix("fn")
            && signature.starts_with('(')
        {
            return self.function_type(signature, 15).0;
        }
        let wrappers = [
            ("&&", "type.rvalue-reference", 0x09),
            ("&", "type.lvalue-reference", 0x08),
            ("*", "type.pointer", 0x06),
        ];
        for (suffix, table, sort) in wrappers {
            if let Some(inner) = written.strip_suffix(suffix) {
                let inner = self.ty(inner);
                return self.push(table, &[inner]) << 5 | sort;
            }
        }
        if let Some(pattern) = written.strip_suffix("...").filter(|pattern| !pattern.is_empty()) {
            let pattern = self.ty(pattern);
            return self.push("type.expansion", &[pattern, 0]) << 5 | 0x05;
        }
        if let Some((element, extent)) = written.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) {
            let fields = [self.ty(element), self.argument(extent)];
            return self.push("type.array", &fields) << 5 | 0x0C;
        }
        if let Some(inner) = written.strip_suffix(" const").or(written.strip_prefix("const ")) {
            let inner = self.ty(inner);
            return self.push("type.qualified", &[inner, 1]) << 5 | 0x0E;
        }
        if let Some(inner) = written.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
            return self.ty(inner);
        }
        if let Some((template, arguments)) = written.strip_suffix('>').and_then(|rest| rest.split_once('<')) {
            let primary = self.named(template);
            let arguments: Vec<u32> =
                split_outside_brackets(arguments, ',').iter().map(|item| self.argument(item)).collect();
            let [start, count] = self.heap("heap.expr", &arguments);
            let arguments = self.push("expr.tuple", &[0, 0, 0, start, count]) << 6 | 0x33;
            let id = self.push("expr.template-id", &[0, 0, 0, primary, arguments]) << 6 | 0x07;
            return self.push("type.syntactic", &[id]) << 5 | 0x04;
        }
        match (written.strip_prefix('#'), fundamental_code(written)) {
            (Some(raw), _) => raw.parse().unwrap(),
            (_, Some(code)) => self.fundamental(code),
            _ => {
                let decl = self.lookup(written);
                self.push("type.designated", &[decl]) << 5 | 0x02
            }
        }
    }

    /// The declaration of a qualified name, in this file or else in one that it uses.
    pub(super) fn lookup(&mut self, name: &str) -> u32 {
        if let Some(&index) = self.indices.get(name) {
            return index;
        }
        let found = self.ifc.providers.iter().find_map(|provider| Some((provider, provider.index_of(name)?)));
        let (provider, index) = found.unwrap_or_else(|| panic!("`{name}` is not declared"));
        let header = provider.source.to_lowercase();
        let (owner, partition) = if provider.sort == 3 {
            ("", &*header)
        } else {
            provider.name.split_once(':').unwrap_or((&provider.name, ""))
        };
        let fields = [self.file.text(owner), self.file.text(partition), index];
        self.push("decl.reference", &fields) << 5 | 20
    }

    fn named(&mut self, name: &str) -> u32 {
        let decl = self.lookup(name);
        self.push("expr.decl", &[0, 0, 0, decl]) << 6 | 0x05
    }

    /// A template argument: a number, an enumerator, a non-type parameter, or a type.
    pub(super) fn argument(&mut self, written: &str) -> u32 {
        let written = written.trim();
        match self.indices.get(written).map(|index| index & 31) {
            _ if written.parse::<i64>().is_ok() => self.value(written, 0),
            Some(1) => self.named(written),
            _ => {
                let ty = self.ty(written);
                self.push("expr.type", &[0, 0, 0, ty]) << 6 | 0x04
            }
        }
    }

    pub(super) fn value(&mut self, written: &str, ty: u32) -> u32 {
        let halves = |bits: u64| [bits as u32, (bits >> 32) as u32];
        let literal = match (written.parse::<i64>(), written.parse::<f64>()) {
            (Ok(small @ 0..0x3FFF_FFFF), _) => (small as u32) << 2,
            (Ok(large), _) => self.push("const.i64", &halves(large as u64)) << 2 | 1,
            (_, Ok(real)) => self.push("const.f64", &[&halves(real.to_bits())[..], &[8]].concat()) << 2 | 2,
            _ => return self.string(written.trim_matches('"')),
        };
        self.push("expr.literal", &[0, 0, ty, literal]) << 6 | 0x02
    }

    /// A pointer to a string literal, which MSVC stores as the literal plus zero.
    fn string(&mut self, content: &str) -> u32 {
        let fields = [self.file.text(content), content.len() as u32 + 1, 0];
        let row = self.push("const.str", &fields);
        let (literal, zero) =
            (self.push("expr.strings", &[0, 0, 0, row << 3]) << 6 | 0x11, self.value("0", 0));
        // Old versions have no field for the operator's implementation.
        let start: &[u32] = if self.ifc.version <= (0, 40) { &[0; 3] } else { &[0; 4] };
        self.push("expr.dyad", &[start, &[literal, zero, 1]].concat()) << 6 | 0x0F
    }

    /// A name as a template's source spells it, with what it was resolved to.
    pub(super) fn spelled_name(&mut self, name: &str) -> u32 {
        let fields =
            [0, 0, 0, self.file.text(name.rsplit("::").next().unwrap()) << 3, self.named(name), 0, 0];
        self.push("expr.unqualified-id", &fields) << 6 | 0x08
    }

    /// `name<T>` as a parse tree.
    pub(super) fn parse_tree(&mut self, written: &str) -> u32 {
        let (name, argument) = written.strip_suffix('>').and_then(|rest| rest.split_once('<')).unwrap();
        let [name, argument] = [name, argument].map(|name| {
            let expr = self.spelled_name(name);
            self.push("syntax.expression", &[expr]) << 7 | 0x3A
        });
        let specifiers = self.push("syntax.type-specifier-seq", &[argument, 0, 0, 0, 0]) << 7 | 0x04;
        let type_id = self.push("syntax.type-id", &[specifiers, 0, 0, 0]) << 7 | 0x12;
        let argument = self.push("syntax.type-template-argument", &[type_id, 0, 0, 0, 0]) << 7 | 0x46;
        let list = self.push("syntax.template-argument-list", &[argument, 0, 0, 0, 0]) << 7 | 0x49;
        let id = self.push("syntax.template-id", &[name, 0, list, 0, 0, 0, 0]) << 7 | 0x4A;
        self.push("expr.syntax-tree", &[id]) << 6 | 0x21
    }
}

/// A fundamental type's basis, precision and sign, a byte each.
fn fundamental_code(name: &str) -> Option<u32> {
    if let Some(rest) = name.strip_prefix("unsigned ") {
        return fundamental_code(rest).map(|code| code | 2 << 16);
    }
    Some(match name {
        "void" => 0,
        "bool" => 1,
        "char" => 2,
        "char16_t" => 2 | 4 << 8,
        "wchar_t" => 3,
        "int" => 4,
        "short" => 4 | 1 << 8,
        "long" => 4 | 2 << 8,
        "long long" => 4 | 6 << 8,
        "float" => 5,
        "double" => 6,
        "long double" => 6 | 2 << 8,
        "..." => 8,
        "typename" => TYPENAME,
        _ => return None,
    })
}

fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let mut previous = ' ';
    let is_separator = |c: char| {
        // The `>` of an arrow closes nothing.
        depth += i32::from("(<".contains(c)) - i32::from(c == ')' || (c == '>' && previous != '-'));
        previous = c;
        c == separator && depth == 0
    };
    text.split(is_separator).map(str::trim).filter(|item| !item.is_empty()).collect()
}
