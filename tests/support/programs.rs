//! Strategies that generate preprocessor conditions, and sources made of them.

use proptest::prelude::*;

/// The condition of an `#if`. Shifts and divisions get small positive operands, so that every compiler
/// gives them a value.
pub fn expression() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        "[0-9]|[1-9]u|0x[0-9a-f]{1,16}|0[0-7]{2}|0b1[01]|1'000L|'[a-z]'|true|__LINE__",
        "[A-D]|defined [A-D]|defined\\([A-D]\\)",
    ];
    leaf.prop_recursive(4, 24, 3, |inner| {
        prop_oneof![
            (inner.clone(), r"[-+*&|^<>]|<=|>=|==|!=|&&|\|\|", inner.clone())
                .prop_map(|(a, op, b)| format!("{a} {op} {b}")),
            (inner.clone(), "<<|>>|/|%", 1..9).prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            ("[-+~!]", inner.clone()).prop_map(|(op, a)| format!("{op}({a})")),
            (inner.clone(), inner.clone(), inner).prop_map(|(a, b, c)| format!("({a} ? {b} : {c})")),
        ]
    })
}

/// Conditionals around definitions of `A` to `D`, imports, and whatever `extra` gives.
pub fn program(extra: BoxedStrategy<String>) -> impl Strategy<Value = String> {
    let line = prop_oneof![
        2 => "#undef [A-D]\n".boxed(),
        3 => ("[A-D]", "[0-3]|[A-D]|\\([A-D] - 1\\)").prop_map(|(name, body)| format!("#undef {name}\n#define {name} {body}\n")),
        1 => "#pragma (push|pop)_macro\\(\"[A-D]\"\\)\n",
        3 => "import m[0-9]{3};\n",
        4 => extra,
    ];

    let block = line.prop_recursive(3, 24, 4, |inner| {
        let body = || proptest::collection::vec(inner.clone(), 0..4).prop_map(|lines| lines.concat());
        let opening = prop_oneof![expression().prop_map(|test| format!("#if {test}")), "#ifn?def [A-D]"];
        (opening, body(), expression(), body(), body())
            .prop_map(|(opening, a, test, b, c)| format!("{opening}\n{a}#elif {test}\n{b}#else\n{c}#endif\n"))
    });
    proptest::collection::vec(block, 1..10).prop_map(|blocks| blocks.concat())
}
