//! Macro definitions. Equal texts share one number, and a text is parsed only when it is expanded.

use std::borrow::Cow;
use std::rc::Rc;

use xxhash_rust::xxh3::xxh3_64;

use crate::source::lex::hash_index::HashIndex;
use crate::source::lex::intern::{Symbol, Symbols, sym};
use crate::source::lex::token;
use crate::source::lex::token::{Token, TokenKind};

/// What a name is defined as.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct DefinitionId(pub(crate) u32);

impl DefinitionId {
    pub(crate) const UNDEFINED: Self = Self(0);
    /// A macro that the compiler computes, such as `__LINE__`; or a flag that is set.
    pub(crate) const BUILT_IN: Self = Self(1);
    /// An operator that only the compiler can answer, such as `__has_builtin`.
    pub(crate) const QUERY: Self = Self(2);
    /// The numbers from here on stand for the texts in [`Definitions`].
    const FIRST_TEXT: u32 = 3;
}

/// A parsed definition ([cpp.replace]).
#[derive(Debug)]
pub(crate) struct Macro {
    /// The number of parameters, if it is function-like. The variable ones count as one.
    pub(crate) parameters: Option<usize>,
    pub(crate) is_variadic: bool,
    /// The body has neither parameters nor `##`, so it is its own replacement.
    pub(crate) is_plain: bool,
    pub(crate) body: Rc<[Token]>,
}

struct Definition<'s> {
    /// What follows the macro's name.
    text: Cow<'s, [u8]>,
    parsed: Option<Rc<Macro>>,
}

/// Every definition that one preprocessor has met, under any name.
pub(crate) struct Definitions<'s> {
    /// Finds a position in `all` by the hash of its text.
    index: HashIndex,
    all: Vec<Definition<'s>>,
}

impl<'s> Definitions<'s> {
    pub(crate) fn new() -> Self {
        Self { index: HashIndex::with_capacity(1 << 12), all: Vec::with_capacity(1 << 13) }
    }

    /// The number for `text`, which is all that follows a macro's name in its `#define`.
    pub(crate) fn intern(&mut self, text: Cow<'s, [u8]>) -> DefinitionId {
        self.find_or_add(xxh3_64(&text), text, |ours, theirs| ours == theirs)
    }

    /// The value with this [`Self::hash`], which a stored segment gives. `text` is not looked at until it
    /// is expanded, so that its page of the journal need not be read.
    #[inline]
    pub(crate) fn intern_hashed(&mut self, hash: u64, text: &'s [u8]) -> DefinitionId {
        match u32::try_from(hash) {
            Ok(special @ ..DefinitionId::FIRST_TEXT) => DefinitionId(special),
            _ => self.find_or_add(hash, text.into(), |_, _| true),
        }
    }

    #[inline]
    fn find_or_add(
        &mut self,
        hash: u64,
        text: Cow<'s, [u8]>,
        is_same: fn(&[u8], &[u8]) -> bool,
    ) -> DefinitionId {
        let index = self.index.find_or_add(hash, |index| is_same(&self.all[index as usize].text, &text));
        if index as usize == self.all.len() {
            self.all.push(Definition { text, parsed: None });
        }
        DefinitionId(index + DefinitionId::FIRST_TEXT)
    }

    /// A number for the value that is the same in every run.
    #[inline]
    pub(crate) fn hash(&self, id: DefinitionId) -> u64 {
        id.0.checked_sub(DefinitionId::FIRST_TEXT).map_or(id.0.into(), |index| self.index.hash(index))
    }

    /// What follows the macro's name. It is empty for the special values.
    pub(crate) fn text(&self, id: DefinitionId) -> &[u8] {
        id.0.checked_sub(DefinitionId::FIRST_TEXT).map_or(&[], |index| &self.all[index as usize].text)
    }

    /// The parameters and body for `id`, which must be none of the special values.
    pub(crate) fn parsed(
        &mut self,
        id: DefinitionId,
        symbols: &mut Symbols,
    ) -> Result<Rc<Macro>, &'static str> {
        let definition = &mut self.all[(id.0 - DefinitionId::FIRST_TEXT) as usize];
        match &definition.parsed {
            Some(parsed) => Ok(parsed.clone()),
            None => Ok(definition.parsed.insert(Rc::new(parse(&definition.text, symbols)?)).clone()),
        }
    }
}

/// Calls `each` with the name of every parameter in the list that `text` starts with. Returns whether
/// the last one is variable, and the body.
pub(crate) fn parameters(text: &[u8], mut each: impl FnMut(&[u8])) -> Result<(bool, &[u8]), &'static str> {
    const MALFORMED: &str = "the macro's parameter list is malformed";
    let mut rest = text[1..].trim_ascii_start();
    if let Some(body) = rest.strip_prefix(b")") {
        return Ok((false, body));
    }

    loop {
        let (name, length) = token::identifier(rest);
        each(if length == 0 { b"__VA_ARGS__" } else { &name });
        match rest[length..].trim_ascii_start() {
            [b'.', b'.', b'.', after @ ..] => {
                return Ok((true, after.trim_ascii_start().strip_prefix(b")").ok_or(MALFORMED)?));
            }
            [b')', body @ ..] if length > 0 => return Ok((false, body)),
            [b',', after @ ..] if length > 0 => rest = after.trim_ascii_start(),
            _ => return Err(MALFORMED),
        }
    }
}

/// Whether `token` is the `##` operator.
pub(crate) fn is_paste(token: Token) -> bool {
    token.is(sym::HASH_HASH) || token.is(sym::ALT_HASH_HASH)
}

fn parse(text: &[u8], symbols: &mut Symbols) -> Result<Macro, &'static str> {
    let is_function = text.starts_with(b"(");
    // The parameters with their positions, sorted so that a body's tokens can be looked up among them.
    let mut names: Vec<(Symbol, u32)> = Vec::new();
    let (is_variadic, body_text) = match is_function {
        true => parameters(text, |name| names.push((symbols.intern(name), names.len() as u32)))?,
        false => (false, text),
    };
    names.sort_unstable();

    let mut body = Vec::new();
    token::lex(body_text, symbols, false, &mut body);
    if [body.first(), body.last()].into_iter().flatten().any(|&token| is_paste(token)) {
        return Err("`##` can't be at either end of a macro");
    }

    let mut is_plain = true;
    for token in &mut body {
        if let Ok(index) = names.binary_search_by_key(&token.symbol, |&(name, _)| name) {
            token.kind = TokenKind::Parameter;
            token.symbol = Symbol(names[index].1);
        }
        is_plain &= !(token.kind == TokenKind::Parameter || is_paste(*token) || token.is(sym::VA_OPT));
    }
    Ok(Macro { parameters: is_function.then_some(names.len()), is_variadic, is_plain, body: body.into() })
}
