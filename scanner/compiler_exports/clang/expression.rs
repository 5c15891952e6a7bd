//! Spells the expressions of a dump: constants, default arguments and constraints.

use super::dump::{Dump, Node, is_expression};

/// Stands for what can't be spelled, as in the listing of an IFC.
pub(super) const PLACEHOLDER: &str = "…";

/// The nodes that the compiler has put around what was written.
const WRAPPERS: [&str; 5] = [
    "ImplicitCastExpr",
    "ConstantExpr",
    "ExprWithCleanups",
    "MaterializeTemporaryExpr",
    "CXXBindTemporaryExpr",
];

/// Whether an expression of this kind can be spelled from its operands.
pub(super) fn has_needed_children(kind: &str) -> bool {
    WRAPPERS.contains(&kind)
        || matches!(kind, "ParenExpr" | "UnaryOperator" | "BinaryOperator" | "ConditionalOperator")
}

/// The expression as it is written. Where a part of it comes from a macro, it is put together from its parts.
pub(super) fn spell(node: Node<'_>) -> String {
    let Dump { sources, positions, .. } = node.dump;
    let [begin, end] = node.line().range;
    let written = begin.zip(end).and_then(|(begin, end)| sources.text(begin, end, &positions.files));
    let is_within =
        |part: Node<'_>| part.line().range.iter().all(|at| at.is_none() || (begin..=end).contains(at));

    match written {
        Some(text) if node.descendants().all(is_within) => text,
        _ => match from_parts(node) {
            Some(text) if !text.contains(PLACEHOLDER) => text,
            partial => written.or(partial).unwrap_or_else(|| PLACEHOLDER.to_owned()),
        },
    }
}

fn from_parts(node: Node<'_>) -> Option<String> {
    let operands: Vec<String> =
        node.children().filter(|child| is_expression(child.kind())).map(spell).collect();
    let symbol = || node.text().rsplit('\'').nth(1);
    Some(match (node.kind(), &operands[..]) {
        (kind, [inner]) if WRAPPERS.contains(&kind) => inner.clone(),
        ("ParenExpr", [inner]) => format!("({inner})"),
        ("UnaryOperator", [operand]) if node.text().contains(" postfix ") => {
            format!("{operand}{}", symbol()?)
        }
        ("UnaryOperator", [operand]) => format!("{}{operand}", symbol()?),
        ("BinaryOperator", [left, right]) => format!("{left} {} {right}", symbol()?),
        ("ConditionalOperator", [test, yes, no]) => format!("{test} ? {yes} : {no}"),
        // A macro of the command line is in no file.
        ("IntegerLiteral" | "FloatingLiteral" | "CXXBoolLiteralExpr", []) => {
            node.text().rsplit(' ').next()?.to_owned()
        }
        ("StringLiteral", []) => node.text().split_once(" lvalue ")?.1.to_owned(),
        _ => return None,
    })
}

/// The integer that Clang has worked out for a constant or for a `ConstantExpr` in it.
pub(super) fn integer_value(node: Node<'_>) -> Option<i128> {
    match node.child("value:") {
        Some(value) => value.text().strip_prefix("Int ")?.parse().ok(),
        None => integer_value(node.expression().filter(|inner| WRAPPERS.contains(&inner.kind()))?),
    }
}

/// The numbers in the value that Clang has worked out for a constant, such as those of an array.
pub(super) fn numbers_of_value(node: Node<'_>) -> String {
    let parts =
        node.child("value:").into_iter().flat_map(|value| [value].into_iter().chain(value.descendants()));
    let numbers = parts.flat_map(|part| {
        let words = part.text().split([' ', ',']);
        words
            .clone()
            .zip(words.skip(1))
            .filter(|(kind, _)| matches!(*kind, "Int" | "Float"))
            .map(|(_, number)| number)
    });
    numbers.collect::<Vec<_>>().join(", ")
}
