//! Describes functions.

use super::describe::{Context, Describer};
use super::dump::{Dump, Node};
use super::{expression, types};
use crate::exports::{Export, keywords};

impl<'d> Describer<'_, 'd> {
    /// The declaration without its template head.
    pub(super) fn function(
        &self,
        node: Node<'d>,
        context: Context<'_>,
        export: &mut Export,
    ) -> Result<String, String> {
        // A function may be declared through an alias of its type.
        let split =
            types::split_function(node.parts().1).or_else(|| types::split_function(node.plain_type()));
        let (before, listed, after) =
            split.ok_or_else(|| format!("it has the function `{}`", node.text()))?;

        let class = context.class.unwrap_or_default();
        let result = self.ty(before.trim_end(), node);
        let (result, name) = match node.kind() {
            "CXXConstructorDecl" => ("", class.to_owned()),
            "CXXDestructorDecl" => ("", format!("~{class}")),
            "CXXConversionDecl" if after.contains(')') && before.contains('(') => {
                ("", self.ty(node.name(), node))
            }
            "CXXConversionDecl" => ("", format!("operator {result}")),
            _ => (&*result, export.name.clone()),
        };

        let parameters = self.parameters(node, listed.ends_with(", ...") || listed == "...");
        let tail = self.tail(node, after);
        let requires = node
            .expression()
            .map(|clause| format!(" requires {}", expression::spell(clause)))
            .unwrap_or_default();
        if self.for_comparison {
            let is_qualifier = |word: &&str| matches!(*word, "" | "const" | "volatile" | "&" | "&&");
            let qualifiers: Vec<&str> = after.split(' ').take_while(is_qualifier).collect();
            export.details.overload = format!("{parameters}{}{requires}", qualifiers.join(" "));
            export.details.is_virtual = is_virtual(node);
            self.note(export, "default arguments", default_arguments(node));
        }

        let declarator = types::join(result, &name);
        export.name = name;
        Ok(format!("{}{declarator}{parameters}{tail}{requires}{}", specifiers(node, context), ending(node)))
    }

    fn parameters(&self, function: Node<'d>, is_variadic: bool) -> String {
        let spell = |parameter: Node<'d>| {
            let (name, ty, _) = parameter.parts();
            let ty = self.ty(ty, parameter);
            let ty = if self.for_comparison { types::without_own_const(&ty) } else { &ty };
            format!("{}{ty}", if name.split(' ').next() == Some("this") { "this " } else { "" })
        };
        let mut all: Vec<String> = parameters_of(function).map(spell).collect();
        all.extend(is_variadic.then(|| "...".to_owned()));
        format!("({})", all.join(", "))
    }

    /// What follows the parameters.
    fn tail(&self, function: Node<'d>, after: &str) -> String {
        let (qualifiers, result) =
            after.split_once(" -> ").map_or((after, None), |(start, result)| (start, Some(result)));
        // Clang adds `noexcept` to these only once some code has asked.
        let is_implied = function.kind() == "CXXDestructorDecl" || function.has_word("default");
        let qualifiers = qualifiers.strip_suffix(" noexcept").filter(|_| is_implied).unwrap_or(qualifiers);

        let qualifiers =
            if qualifiers.starts_with(')') { self.ty(qualifiers, function) } else { qualifiers.to_owned() };
        qualifiers + &result.map(|result| format!(" -> {}", self.ty(result, function))).unwrap_or_default()
    }
}

fn parameters_of(function: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    function.children().filter(|child| child.kind() == "ParmVarDecl")
}

fn default_arguments(function: Node<'_>) -> String {
    let defaults = parameters_of(function).zip(1..).filter_map(|(parameter, position)| {
        // The call of a constructor is placed at the `=`.
        let value = expression::spell(parameter.expression()?);
        Some(format!("#{position} = {}", value.trim_start_matches([' ', '='])))
    });
    defaults.collect::<Vec<_>>().join(", ")
}

fn is_virtual(function: Node<'_>) -> bool {
    function.has_word("virtual")
        || ["Overrides:", "OverrideAttr"].iter().any(|kind| function.child(kind).is_some())
}

fn specifiers(function: Node<'_>, context: Context<'_>) -> String {
    let (line, Dump { sources, positions, .. }) = (function.line(), function.dump);
    let may_be_explicit = matches!(function.kind(), "CXXConstructorDecl" | "CXXConversionDecl");
    let is_explicit = |(begin, name)| sources.has_specifier(begin, name, "explicit", &positions.files);
    keywords([
        ("friend", context.class.is_some() && function.kind() == "FunctionDecl"),
        ("static", context.class.is_some() && function.has_word("static")),
        ("virtual", is_virtual(function)),
        ("consteval", line.is_consteval),
        // Whether a defaulted function is `constexpr` follows from its class.
        ("constexpr", line.is_constexpr && !function.has_word("default")),
        ("explicit", may_be_explicit && line.range[0].zip(line.at).is_some_and(is_explicit)),
    ])
}

fn ending(function: Node<'_>) -> &'static str {
    match () {
        () if function.has_word("delete") || function.has_word("default_delete") => " = delete",
        () if function.has_word("pure") => " = 0",
        () if function.child("FinalAttr").is_some() => " final",
        () if function.has_word("default") => " = default",
        () => "",
    }
}
