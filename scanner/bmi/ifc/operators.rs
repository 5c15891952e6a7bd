//! The codes of operators, and how C++ spells them (IFC specification, 11.2).

/// The code of `?:` among the triadic operators.
pub(super) const CHOICE: u16 = 0x01;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Unary {
    Prefix(&'static str),
    Postfix(&'static str),
    /// A keyword that takes its operand in parentheses. With no keyword, the parentheses alone.
    Keyword(&'static str),
    Braces,
    /// A step of the compiler's that the source does not show.
    Implicit,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Binary {
    pub(crate) symbol: &'static str,
    /// A higher number binds more tightly.
    pub(crate) precedence: u8,
}

impl Binary {
    /// The precedence of member access and subscripts, which are written without spaces.
    pub(crate) const POSTFIX: u8 = 15;
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Cast {
    /// `(T) x`.
    CStyle,
    /// `T(x)` or `T{x}`.
    Functional,
    /// A cast with a keyword, such as `static_cast`.
    Named(&'static str),
}

pub(super) fn unary(code: u16) -> Option<Unary> {
    Some(match code {
        0x01 => Unary::Prefix("+"),
        0x02 => Unary::Prefix("-"),
        0x03 => Unary::Prefix("*"),
        0x04 => Unary::Prefix("&"),
        0x05 => Unary::Prefix("~"),
        0x06 => Unary::Prefix("!"),
        0x07 => Unary::Prefix("++"),
        0x08 => Unary::Prefix("--"),
        0x09 => Unary::Postfix("++"),
        0x0A => Unary::Postfix("--"),
        0x0E => Unary::Keyword(""),
        0x0F => Unary::Braces,
        0x11 | 0x402 => Unary::Keyword("alignof"),
        0x12 | 0xFE2 => Unary::Keyword("sizeof"),
        0x13 => Unary::Keyword("sizeof..."),
        0x14 => Unary::Keyword("typeid"),
        0x15 => Unary::Keyword("noexcept"),
        0x18 => Unary::Prefix("co_await "),
        0x1C => Unary::Prefix("delete "),
        0x1D => Unary::Prefix("delete[] "),
        0x1E | 0xFE1 => Unary::Postfix("..."),
        0x22 => Unary::Prefix("::"),
        0x1F | 0x20 | 0x23 | 0x26 | 0x27 | 0xFE6 => Unary::Implicit,
        _ => return None,
    })
}

pub(super) fn binary(code: u16) -> Option<Binary> {
    const ASSIGNMENTS: [&str; 11] = ["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="];

    let (symbol, precedence) = match code {
        0x01 => ("+", 12),
        0x02 => ("-", 12),
        0x03 => ("*", 13),
        0x04 => ("/", 13),
        0x05 | 0x06 => ("%", 13),
        0x07 => ("&", 7),
        0x08 => ("|", 5),
        0x09 => ("^", 6),
        0x0A => ("<<", 11),
        0x0B => (">>", 11),
        0x0C => ("==", 8),
        0x0D => ("!=", 8),
        0x0E => ("<", 9),
        0x0F => ("<=", 9),
        0x10 => (">", 9),
        0x11 => (">=", 9),
        0x12 => ("<=>", 10),
        0x13 => ("&&", 4),
        0x14 => ("||", 3),
        0x15..=0x1F => (ASSIGNMENTS[usize::from(code - 0x15)], 2),
        0x20 => (",", 1),
        0x21 => (".", Binary::POSTFIX),
        0x22 => ("->", Binary::POSTFIX),
        0x23 => (".*", 14),
        0x24 => ("->*", 14),
        0x27 => ("[]", Binary::POSTFIX),
        _ => return None,
    };
    Some(Binary { symbol, precedence })
}

/// The cast that the source wrote. Any other code is a conversion that the compiler added.
pub(super) fn cast(code: u16) -> Option<Cast> {
    Some(match code {
        0x34 => Cast::CStyle,
        0x35 => Cast::Functional,
        0x36 => Cast::Named("reinterpret_cast"),
        0x37 => Cast::Named("static_cast"),
        0x38 => Cast::Named("const_cast"),
        0x39 => Cast::Named("dynamic_cast"),
        _ => return None,
    })
}

/// The keyword of a built-in type trait. An `Operator` has its arity in four bits, below its code.
pub(super) fn type_trait(operator: u16) -> Option<&'static str> {
    const MONADIC: u16 = 0x1;
    const DYADIC: u16 = 0x2;
    const VARIADIC: u16 = 0xF;

    Some(match (operator & 0xF, operator >> 4) {
        (MONADIC, 0x404) => "__is_class",
        (MONADIC, 0x405) => "__is_union",
        (MONADIC, 0x406) => "__is_enum",
        (MONADIC, 0x407) => "__is_polymorphic",
        (MONADIC, 0x408) => "__is_empty",
        (MONADIC, 0x40B) => "__is_trivially_destructible",
        (MONADIC, 0x40C) => "__has_virtual_destructor",
        (MONADIC, 0x40F) => "__is_pod",
        (MONADIC, 0x410) => "__is_abstract",
        (MONADIC, 0x411) => "__is_trivial",
        (MONADIC, 0x412) => "__is_trivially_copyable",
        (MONADIC, 0x413) => "__is_standard_layout",
        (MONADIC, 0x414) => "__is_literal_type",
        (MONADIC, 0x419) => "__underlying_type",
        (MONADIC, 0x41A) => "__is_destructible",
        (MONADIC, 0x41B) => "__is_nothrow_destructible",
        (MONADIC, 0x41C) => "__has_unique_object_representations",
        (MONADIC, 0x41D) => "__is_aggregate",
        (MONADIC, 0x424) => "__is_final",
        (MONADIC, 0x42A) => "__builtin_is_implicit_lifetime",
        (DYADIC, 0x40A) => "__is_base_of",
        (DYADIC, 0x40B) => "__is_convertible_to",
        (DYADIC, 0x40C) => "__is_trivially_assignable",
        (DYADIC, 0x40D) => "__is_nothrow_assignable",
        (DYADIC, 0x40E) => "__is_assignable",
        (DYADIC, 0x40F) => "__is_assignable_no_precondition_check",
        (DYADIC, 0x411) => "__is_layout_compatible",
        (DYADIC, 0x412) => "__is_pointer_interconvertible_base_of",
        (VARIADIC, 0x402) => "__is_constructible",
        (VARIADIC, 0x403) => "__is_nothrow_constructible",
        (VARIADIC, 0x404) => "__is_trivially_constructible",
        _ => return None,
    })
}
