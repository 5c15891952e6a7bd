//! Spells types, and the declarations that are built around one.

use super::Printer;
use crate::bmi::ReadResult;
use crate::bmi::ifc::chart::ChartIndex;
use crate::bmi::ifc::decl::{Class, Decl, DeclIndex, DeclKind, Function, ObjectTraits, ScopeIndex};
use crate::bmi::ifc::expr::ExprIndex;
use crate::bmi::ifc::types::{
    Basis, FunctionType, Fundamental, Noexcept, Precision, Qualifiers, Sign, Type, TypeIndex,
};
use crate::exports::scope::is_generated;

/// A type in the two parts between which C++ puts a name: `void (*` and `)(int)`.
#[derive(Default)]
struct Spelling {
    before: String,
    after: String,
    /// `before` ends in `*` or `&`, so a qualifier goes after it.
    ends_in_pointer: bool,
    /// `before` ends within parentheses, so a name follows it without a space.
    is_open: bool,
    /// The type is an array or a function, so a pointer to it needs parentheses.
    has_suffix: bool,
    /// A function's calling convention, which goes within the parentheses of a pointer to it.
    convention: Option<&'static str>,
}

impl Spelling {
    fn simple(before: String) -> Self {
        Self { before, ..Self::default() }
    }

    fn around(&self, name: &str) -> String {
        let is_tight =
            name.is_empty() || self.before.is_empty() || (self.is_open && self.before.ends_with(['*', '&']));
        format!("{}{}{name}{}", self.before, if is_tight { "" } else { " " }, self.after)
    }

    /// The pointer or reference to this type. `symbol` is `*`, `&`, `&&` or `Class::*`.
    fn pointed_to(self, symbol: &str) -> Self {
        let Self { mut before, mut after, mut is_open, .. } = self;
        if self.has_suffix {
            before += if is_open { "(" } else { " (" };
            before.extend(self.convention.map(|convention| format!("{convention} ")));
            after.insert(0, ')');
            is_open = true;
        } else if !symbol.starts_with(['*', '&']) {
            before.push(' ');
        }
        Self { before: before + symbol, after, ends_in_pointer: true, is_open, ..Self::default() }
    }

    fn qualified(mut self, qualifiers: &str) -> Self {
        if !qualifiers.is_empty() {
            self.before = if self.ends_in_pointer {
                format!("{} {qualifiers}", self.before)
            } else {
                format!("{qualifiers} {}", self.before)
            };
        }
        self
    }

    fn with_suffix(self, suffix: String) -> Self {
        Self { after: suffix + &self.after, has_suffix: true, ..self }
    }
}

/// A function's declaration, and the parts of it that `diff` looks at.
pub(in crate::exports) struct FunctionSpelling {
    /// The whole, from the result's type to `noexcept`.
    pub(in crate::exports) declarator: String,
    /// What tells it from its overloads: the parameters in parentheses, and the qualifiers after them.
    pub(in crate::exports) parameters: String,
    pub(in crate::exports) convention: Option<&'static str>,
}

impl Printer<'_> {
    /// Spells a type. The null type is spelled as nothing.
    pub(in crate::exports) fn ty(&self, index: TypeIndex) -> ReadResult<String> {
        self.declarator(index, "")
    }

    /// Declares `name` to be of a type, as in `int table[3]`.
    pub(in crate::exports) fn declarator(&self, index: TypeIndex, name: &str) -> ReadResult<String> {
        Ok(self.spelling(index)?.around(name))
    }

    fn spelling(&self, index: TypeIndex) -> ReadResult<Spelling> {
        if index.is_null() {
            return Ok(Spelling::default());
        }
        let spelling = self.budget.nested(|| self.spell_type(index))?;
        self.budget.spend(spelling.before.len() + spelling.after.len())?;
        Ok(spelling)
    }

    fn spell_type(&self, index: TypeIndex) -> ReadResult<Spelling> {
        let text = match self.file.ty(index)? {
            Type::Pointer(pointee) => return Ok(self.spelling(pointee)?.pointed_to("*")),
            Type::LvalueReference(referee) => return Ok(self.spelling(referee)?.pointed_to("&")),
            Type::RvalueReference(referee) => return Ok(self.spelling(referee)?.pointed_to("&&")),
            Type::PointerToMember { class, member } => {
                return Ok(self.spelling(member)?.pointed_to(&format!("{}::*", self.ty(class)?)));
            }
            Type::Qualified(inner, qualifiers) => {
                return Ok(self.spelling(inner)?.qualified(&qualifier_keywords(qualifiers)));
            }
            Type::Unaligned(inner) => return Ok(self.spelling(inner)?.qualified("__unaligned")),
            Type::Array { element, extent } => {
                return Ok(self.spelling(element)?.with_suffix(format!("[{}]", self.expr(extent)?)));
            }
            Type::Function(function) => {
                let suffix = self.parameters(&function, "")? + &self.noexcept(function.noexcept)?;
                return Ok(Spelling {
                    convention: function.convention,
                    ..self.spelling(function.result)?.with_suffix(suffix)
                });
            }
            Type::Expansion(pattern) => {
                let mut spelling = self.spelling(pattern)?;
                if spelling.after.is_empty() { &mut spelling.before } else { &mut spelling.after }
                    .push_str("...");
                return Ok(spelling);
            }
            Type::Base { ty, .. } | Type::Forall { subject: ty, .. } => return self.spelling(ty),
            Type::Placeholder { deduced, .. } if !deduced.is_null() => return self.spelling(deduced),

            Type::Placeholder { basis, constraint, .. } => {
                let keyword = if basis == Basis::DecltypeAuto { "decltype(auto)" } else { "auto" };
                format!("{} {keyword}", self.expr(constraint)?).trim_start().to_owned()
            }
            Type::Fundamental(fundamental) => fundamental_name(fundamental).unwrap_or_else(|| self.unknown()),
            Type::Designated(decl) => self.designated(decl)?,
            Type::Syntactic(expr) => self.expr(expr)?,
            Type::Typename(path) => format!("typename {}", self.expr(path)?.trim_start_matches("typename ")),
            Type::Syntax(syntax) => self.syntax(syntax)?,
            Type::Tuple(_) => self.type_list(index)?.join(", "),
            Type::Other => self.unknown(),
        };
        Ok(Spelling::simple(text))
    }

    /// The name of a type. An unnamed class is spelled with its data members, as the source has it.
    fn designated(&self, index: DeclIndex) -> ReadResult<String> {
        if let Decl { kind: DeclKind::Class(class), name, .. } = self.file.decl(index)?
            && self.name(name)?.starts_with("<unnamed")
        {
            return self.unnamed_class(&class);
        }
        self.qualified_name(index)
    }

    fn unnamed_class(&self, class: &Class) -> ReadResult<String> {
        let key = if class.key == Basis::Union { "union" } else { "struct" };
        let fields: String = self.fields(class.members)?.iter().map(|field| format!("{field}; ")).collect();
        Ok(format!("{key} {{ {fields}}}"))
    }

    /// The members of a tuple of types, where null is the empty tuple and any other type is its own.
    pub(super) fn type_members(&self, index: TypeIndex) -> ReadResult<Vec<TypeIndex>> {
        let members = match self.file.ty(index)? {
            Type::Tuple(members) => members,
            _ if index.is_null() => Vec::new(),
            _ => vec![index],
        };
        self.budget.spend(members.len() * size_of::<String>())?;
        Ok(members)
    }

    pub(super) fn type_list(&self, index: TypeIndex) -> ReadResult<Vec<String>> {
        self.type_members(index)?.into_iter().map(|member| self.ty(member)).collect()
    }

    /// The parameters in parentheses, and the qualifiers of a member function. An IFC has the names
    /// of parameters only for some definitions, so none are shown. `prefix` goes before the first.
    fn parameters(&self, function: &FunctionType, prefix: &str) -> ReadResult<String> {
        let mut parameters = Vec::new();
        for index in self.type_members(function.parameters)? {
            parameters.push(match self.file.ty(index)? {
                Type::Qualified(inner, _) if self.for_comparison => self.ty(inner)?,
                _ => self.ty(index)?,
            });
        }
        parameters.retain(|parameter| !parameter.is_empty() && parameter != "void");

        let qualifiers = function.qualifiers;
        let keywords = [
            (" const", qualifiers.is_const()),
            (" volatile", qualifiers.is_volatile()),
            (" &", qualifiers.is_lvalue()),
            (" &&", qualifiers.is_rvalue()),
        ];
        let keywords: String =
            keywords.iter().filter(|(_, applies)| *applies).map(|&(keyword, _)| keyword).collect();
        Ok(format!("({prefix}{}){keywords}", parameters.join(", ")))
    }

    /// The noexcept-specifier with a space before it, or nothing.
    pub(in crate::exports) fn noexcept(&self, noexcept: Noexcept) -> ReadResult<String> {
        let condition = match noexcept {
            Noexcept::Absent => return Ok(String::new()),
            Noexcept::True => return Ok(" noexcept".to_owned()),
            Noexcept::False => "false".to_owned(),
            Noexcept::Expr(condition) => self.expr(condition)?,
            Noexcept::Words(condition) => {
                // The sentence includes the specifier's own parentheses.
                let text = self.sentence(condition)?;
                text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(&text).to_owned()
            }
        };
        Ok(format!(" noexcept({})", if condition.is_empty() { self.unknown() } else { condition }))
    }

    /// Declares a function. A conversion function has its result in its name, so not `with_result`.
    pub(in crate::exports) fn function(
        &self,
        name: &str,
        function: &Function,
        with_result: bool,
    ) -> ReadResult<FunctionSpelling> {
        let Type::Function(ty) = self.file.ty(function.ty)? else {
            // The function was declared through an alias of its type, as in `callback_t on_exit;`.
            let parameters =
                if function.ty.is_null() { format!("({})", self.unknown()) } else { String::new() };
            return Ok(FunctionSpelling {
                declarator: self.declarator(function.ty, name)? + &parameters,
                parameters,
                convention: None,
            });
        };

        let parameters =
            self.parameters(&ty, if function.traits.has_explicit_object() { "this " } else { "" })?;
        let result = if with_result { self.spelling(ty.result)? } else { Spelling::default() };
        let declarator =
            result.with_suffix(format!("{parameters}{}", self.noexcept(ty.noexcept)?)).around(name);
        Ok(FunctionSpelling { declarator, parameters, convention: ty.convention })
    }

    /// The default arguments of a function, as in `#2 = 50, #3 = nullptr`.
    pub(in crate::exports) fn default_arguments(&self, chart: ChartIndex) -> ReadResult<String> {
        let mut defaults = Vec::new();
        for (index, position) in self.file.chart(chart)?.parameters.into_iter().zip(1u32..) {
            self.budget.spend(0)?;
            if let DeclKind::Parameter(parameter) = self.file.decl(index)?.kind
                && parameter.has_default()
            {
                let value = self.expr(self.file.default_argument(&parameter)?)?;
                defaults.push(format!("#{position} = {}", if value.is_empty() { "…" } else { &value }));
            }
        }
        Ok(defaults.join(", "))
    }

    /// A class's base-clause with a space before it, or nothing.
    pub(in crate::exports) fn bases(&self, index: TypeIndex) -> ReadResult<String> {
        let spell = |base: TypeIndex| match self.file.ty(base)? {
            Type::Base { ty, access, is_virtual, is_expanded } => {
                let (sharing, expansion) =
                    (if is_virtual { "virtual " } else { "" }, if is_expanded { "..." } else { "" });
                Ok(format!(
                    "{} {sharing}{}{expansion}",
                    access.keyword(),
                    self.ty(ty)?.trim_start_matches("typename ")
                ))
            }
            _ => self.ty(base),
        };
        let bases: Vec<String> =
            self.type_members(index)?.into_iter().map(spell).collect::<ReadResult<_>>()?;
        Ok(if bases.is_empty() { String::new() } else { format!(" : {}", bases.join(", ")) })
    }

    pub(in crate::exports) fn field(
        &self,
        name: &str,
        ty: TypeIndex,
        width: ExprIndex,
        traits: ObjectTraits,
    ) -> ReadResult<String> {
        let specifier = if traits.is_mutable() { "mutable " } else { "" };
        let width = if width.is_null() { String::new() } else { format!(" : {}", self.expr(width)?) };
        Ok(format!("{specifier}{}{width}", self.declarator(ty, name)?))
    }

    /// All the data members of a class, in their order.
    pub(in crate::exports) fn fields(&self, members: ScopeIndex) -> ReadResult<Vec<String>> {
        let mut fields = Vec::new();
        for index in self.file.members(members)? {
            self.budget.spend(0)?;
            let decl = self.file.decl(index)?;
            if let DeclKind::Field { ty, width, traits } = decl.kind {
                let name = Some(self.name(decl.name)?).filter(|name| !is_generated(name)).unwrap_or_default();
                fields.push(self.field(&name, ty, width, traits)?);
            }
        }
        Ok(fields)
    }

    pub(in crate::exports) fn alias(&self, name: &str, target: TypeIndex) -> ReadResult<String> {
        let is_namespace = match self.file.ty(target)? {
            Type::Designated(decl) => matches!(self.file.decl(decl)?.kind, DeclKind::Namespace { .. }),
            _ => false,
        };
        let spelled = if target.is_null() { self.unknown() } else { self.ty(target)? };
        Ok(format!("{} {name} = {spelled}", if is_namespace { "namespace" } else { "using" }))
    }
}

pub(super) fn qualifier_keywords(qualifiers: Qualifiers) -> String {
    let keywords = [
        ("const", qualifiers.is_const()),
        ("volatile", qualifiers.is_volatile()),
        ("__restrict", qualifiers.is_restrict()),
    ];
    keywords.iter().filter(|(_, applies)| *applies).map(|&(keyword, _)| keyword).collect::<Vec<_>>().join(" ")
}

fn fundamental_name(Fundamental { basis, precision, sign }: Fundamental) -> Option<String> {
    let name = match (basis, precision) {
        (Basis::Void, _) => "void",
        (Basis::Bool, _) => "bool",
        (Basis::Char, Precision::Bit8) => return Some("char8_t".to_owned()),
        (Basis::Char, Precision::Bit16) => return Some("char16_t".to_owned()),
        (Basis::Char, Precision::Bit32) => return Some("char32_t".to_owned()),
        (Basis::Char, _) | (Basis::Int, Precision::Bit8) => "char",
        (Basis::WideChar, _) => return Some("wchar_t".to_owned()),
        (Basis::Int, Precision::Short | Precision::Bit16) => "short",
        (Basis::Int, Precision::Default | Precision::Bit32) => "int",
        (Basis::Int, Precision::Long) => "long",
        (Basis::Int, Precision::Bit64) => "long long",
        (Basis::Int, Precision::Bit128) => "__int128",
        (Basis::Float, _) => "float",
        (Basis::Double, Precision::Long) => "long double",
        (Basis::Double, _) => "double",
        (Basis::Nullptr, _) => "std::nullptr_t",
        (Basis::Ellipsis, _) => "...",
        (Basis::Typename | Basis::Class, _) => "typename",
        (Basis::Empty, _) => "",
        (Basis::Auto, _) => "auto",
        (Basis::DecltypeAuto, _) => "decltype(auto)",
        _ => return None,
    };
    Some(match sign {
        Sign::Unsigned if matches!(basis, Basis::Char | Basis::Int) => format!("unsigned {name}"),
        Sign::Signed if name == "char" => "signed char".to_owned(),
        _ => name.to_owned(),
    })
}
