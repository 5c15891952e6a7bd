//! Describes the declarations of a synthetic IFC.
//!
//! Types are written as in C++, with qualified names: `const geo::Shape&`, `Box<int, 3>`, `int[3]`.
//! A function type is written `fn(int, char) -> void`, and a pack `T...`.

#[derive(Clone)]
pub struct Decl {
    pub name: String,
    pub kind: DeclKind,
    /// Each as in C++: `typename T`, `typename... Ts`, `int N = 3` or `Small T`.
    pub template: Option<Vec<String>>,
    pub is_exported: bool,
    /// Whether it is a member of its namespace. What the global module fragment declares is not.
    pub is_in_scope: bool,
    pub access: u8,
    /// The traits of a function, a variable or a scope, as the specification numbers them.
    pub traits: u16,
    pub has_c_linkage: bool,
    /// By default each declaration is on the line after the last one, in the unit's own source.
    pub line: Option<u32>,
    pub file: Option<String>,
}

#[derive(Clone)]
pub enum DeclKind {
    Namespace(Vec<Decl>),
    /// A class that is only declared has no list of members.
    Class {
        key: &'static str,
        bases: Vec<String>,
        members: Option<Vec<Decl>>,
    },
    Enum {
        is_scoped: bool,
        underlying: String,
        enumerators: Vec<(String, i64)>,
    },
    /// `signature` is the parameters in parentheses, any of `const`, `&&` and `noexcept`, and `-> result`.
    /// A parameter may have a default: `(int = 3) const -> void`. `is_method` is false for a static member.
    Function {
        signature: String,
        is_method: bool,
    },
    Destructor,
    /// The value is an integer, a floating-point number or a string in quotes.
    Variable {
        ty: String,
        value: Option<String>,
    },
    Field {
        ty: String,
        width: Option<i64>,
    },
    Alias(String),
    /// The definition is a template-id such as `is_small<T>`.
    Concept(String),
    Using(String),
    /// An explicit specialization of the template `name`.
    Specialization(String),
    /// The body's tokens have spaces between them.
    Macro {
        parameters: Option<Vec<String>>,
        body: String,
    },
}

pub const CONSTEXPR_OBJECT: u16 = 0x01;
pub const UNNAMED: u16 = 0x01;
pub const INLINE_NAMESPACE: u16 = 0x02;
pub const FINAL_CLASS: u16 = 0x10;
pub const CONSTEXPR: u16 = 0x02;
pub const EXPLICIT: u16 = 0x04;
pub const VIRTUAL: u16 = 0x08;
pub const PURE_VIRTUAL: u16 = 0x28;
pub const HIDDEN_FRIEND: u16 = 0x40;
pub const DELETED: u16 = 0x100;

fn strings(items: &[&str]) -> Vec<String> {
    items.iter().map(|&item| item.to_owned()).collect()
}

impl Decl {
    fn new(name: &str, kind: DeclKind) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            template: None,
            is_exported: true,
            is_in_scope: true,
            access: 3,
            traits: 0,
            has_c_linkage: false,
            line: None,
            file: None,
        }
    }

    pub fn template(self, parameters: &[&str]) -> Self {
        Self { template: Some(strings(parameters)), ..self }
    }

    pub fn not_exported(self) -> Self {
        Self { is_exported: false, ..self }
    }

    pub fn in_global_module_fragment(self) -> Self {
        Self { is_in_scope: false, ..self }
    }

    pub fn private(self) -> Self {
        Self { access: 1, ..self }
    }

    pub fn protected(self) -> Self {
        Self { access: 2, ..self }
    }

    pub fn with(self, traits: u16) -> Self {
        Self { traits: self.traits | traits, ..self }
    }

    pub fn extern_c(self) -> Self {
        Self { has_c_linkage: true, ..self }
    }

    pub fn at(self, line: u32) -> Self {
        Self { line: Some(line), ..self }
    }

    pub fn in_file(self, path: &str) -> Self {
        Self { file: Some(path.to_owned()), ..self }
    }
}

pub fn namespace(name: &str, members: impl Into<Vec<Decl>>) -> Decl {
    Decl::new(name, DeclKind::Namespace(members.into()))
}

/// `key` is `class`, `struct` or `union`. A base is written as `public virtual Base`.
pub fn class(key: &'static str, name: &str, bases: &[&str], members: impl Into<Vec<Decl>>) -> Decl {
    Decl::new(name, DeclKind::Class { key, bases: strings(bases), members: Some(members.into()) })
}

pub fn structure(name: &str, members: impl Into<Vec<Decl>>) -> Decl {
    class("struct", name, &[], members)
}

pub fn incomplete(key: &'static str, name: &str) -> Decl {
    Decl::new(name, DeclKind::Class { key, bases: Vec::new(), members: None })
}

/// `key` is `enum` or `enum class`.
pub fn enumeration(key: &str, name: &str, underlying: &str, enumerators: &[(&str, i64)]) -> Decl {
    let enumerators = enumerators.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
    Decl::new(
        name,
        DeclKind::Enum { is_scoped: key != "enum", underlying: underlying.to_owned(), enumerators },
    )
}

/// A function in a namespace, or a static member function.
pub fn function(name: &str, signature: &str) -> Decl {
    Decl::new(name, DeclKind::Function { signature: signature.to_owned(), is_method: false })
}

pub fn method(name: &str, signature: &str) -> Decl {
    Decl::new(name, DeclKind::Function { signature: signature.to_owned(), is_method: true })
}

pub fn constructor(parameters: &str) -> Decl {
    method("{ctor}", parameters)
}

pub fn destructor() -> Decl {
    Decl::new("{dtor}", DeclKind::Destructor)
}

pub fn variable(ty: &str, name: &str) -> Decl {
    Decl::new(name, DeclKind::Variable { ty: ty.to_owned(), value: None })
}

/// A `constexpr` variable.
pub fn constant(ty: &str, name: &str, value: &str) -> Decl {
    let kind = DeclKind::Variable { ty: format!("{ty} const"), value: Some(value.to_owned()) };
    Decl::new(name, kind).with(CONSTEXPR_OBJECT)
}

pub fn field(ty: &str, name: &str) -> Decl {
    Decl::new(name, DeclKind::Field { ty: ty.to_owned(), width: None })
}

pub fn bitfield(ty: &str, name: &str, width: i64) -> Decl {
    Decl::new(name, DeclKind::Field { ty: ty.to_owned(), width: Some(width) })
}

pub fn alias(name: &str, target: &str) -> Decl {
    Decl::new(name, DeclKind::Alias(target.to_owned()))
}

pub fn concept(name: &str, definition: &str) -> Decl {
    Decl::new(name, DeclKind::Concept(definition.to_owned())).template(&["typename T"])
}

pub fn using(target: &str) -> Decl {
    Decl::new(target.rsplit("::").next().unwrap(), DeclKind::Using(target.to_owned()))
}

pub fn specialization(template: &str, argument: &str) -> Decl {
    Decl::new(template, DeclKind::Specialization(argument.to_owned()))
}

pub fn define(name: &str, parameters: Option<&[&str]>, body: &str) -> Decl {
    Decl::new(name, DeclKind::Macro { parameters: parameters.map(strings), body: body.to_owned() })
}
