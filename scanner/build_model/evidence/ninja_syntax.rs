//! The statements of Ninja's manifests and dyndep files, with their variables not yet expanded.
//!
//! Whatever Ninja refuses is an error here too. A file that was cut short must not pass for a shorter one.

/// Why a file is no valid manifest.
pub(super) type Refusal = &'static str;

/// A path or a value, with its `$` escapes and variables as they are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Text<'a>(pub(super) &'a str);

pub(super) type Binding<'a> = (&'a str, Text<'a>);

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Statement<'a> {
    Variable(Binding<'a>),
    Rule(&'a str, Vec<Binding<'a>>),
    Build(BuildLine<'a>),
    Include(Text<'a>),
    Subninja(Text<'a>),
    /// `pool` and `default`, which say nothing of what is built from what.
    Other,
}

/// `build OUTPUTS | IMPLICIT: RULE INPUTS | IMPLICIT || ORDER-ONLY`, with its own variables.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct BuildLine<'a> {
    pub(super) outputs: Vec<Text<'a>>,
    pub(super) implicit_outputs: Vec<Text<'a>>,
    pub(super) rule: &'a str,
    pub(super) inputs: Vec<Text<'a>>,
    pub(super) implicit_inputs: Vec<Text<'a>>,
    pub(super) order_only: Vec<Text<'a>>,
    pub(super) bindings: Vec<Binding<'a>>,
}

/// One part of a [`Text`].
pub(super) enum Piece<'a> {
    Literal(&'a str),
    Variable(&'a str),
}

impl<'a> Text<'a> {
    pub(super) fn pieces(self) -> impl Iterator<Item = Piece<'a>> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let (piece, after) = match rest.find('$') {
                _ if rest.is_empty() => return None,
                Some(0) => escape(&rest[1..]).ok()?,
                Some(dollar) => (Piece::Literal(&rest[..dollar]), &rest[dollar..]),
                None => (Piece::Literal(rest), ""),
            };
            rest = after;
            Some(piece)
        })
    }
}

/// What the text after a `$` stands for, and the text after that.
fn escape(text: &str) -> Result<(Piece<'_>, &str), Refusal> {
    if let Some(next_line) = strip_line_end(text) {
        return Ok((Piece::Literal(""), next_line.trim_start_matches(' ')));
    }
    match text.as_bytes().first() {
        Some(b'$' | b' ' | b':') => Ok((Piece::Literal(&text[..1]), &text[1..])),
        // Ninja has this one from version 1.14 on.
        Some(b'^') => Ok((Piece::Literal("\n"), &text[1..])),
        Some(b'{') => match split_name(&text[1..], true) {
            (name, rest) if !name.is_empty() && rest.starts_with('}') => {
                Ok((Piece::Variable(name), &rest[1..]))
            }
            _ => Err("bad $-escape"),
        },
        _ => match split_name(text, false) {
            ("", _) => Err("bad $-escape"),
            (name, rest) => Ok((Piece::Variable(name), rest)),
        },
    }
}

/// Splits a name off `text`. A dot ends the name in `$out.d`, and nowhere else.
fn split_name(text: &str, takes_dots: bool) -> (&str, &str) {
    let is_in_name =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte) || (takes_dots && *byte == b'.');
    text.split_at(text.bytes().take_while(is_in_name).count())
}

fn strip_line_end(text: &str) -> Option<&str> {
    text.strip_prefix('\n').or_else(|| text.strip_prefix("\r\n"))
}

/// Reads the statements of one file in turn.
pub(super) struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// The next statement, or nothing at the end of the file.
    pub(super) fn next_statement(&mut self) -> Result<Option<Statement<'a>>, Refusal> {
        loop {
            self.skip_comments();
            match strip_line_end(self.rest.trim_start_matches(' ')) {
                Some(next_line) => self.rest = next_line,
                None if self.rest.is_empty() => return Ok(None),
                None => break,
            }
        }

        let name = self.name()?;
        let statement = match name {
            "build" => Statement::Build(self.build_line()?),
            "rule" | "pool" => {
                let declared = self.name()?;
                self.end_line()?;
                let bindings = self.bindings()?;
                if name == "rule" { Statement::Rule(declared, bindings) } else { Statement::Other }
            }
            "default" => {
                self.paths()?;
                self.end_line()?;
                Statement::Other
            }
            "include" | "subninja" => {
                let path = self.text(true)?;
                self.end_line()?;
                if name == "include" { Statement::Include(path) } else { Statement::Subninja(path) }
            }
            _ => Statement::Variable((name, self.value()?)),
        };
        Ok(Some(statement))
    }

    fn build_line(&mut self) -> Result<BuildLine<'a>, Refusal> {
        let outputs = self.paths()?;
        let implicit_outputs = self.paths_after("|")?;
        if (outputs.is_empty() && implicit_outputs.is_empty()) || !self.take(":") {
            return Err("expected outputs and a colon");
        }

        let rule = self.name()?;
        let inputs = self.paths()?;
        let implicit_inputs = self.paths_after("|")?;
        let order_only = self.paths_after("||")?;
        // A validation is built too, but in no order with this edge.
        self.paths_after("|@")?;
        self.end_line()?;

        Ok(BuildLine {
            outputs,
            implicit_outputs,
            rule,
            inputs,
            implicit_inputs,
            order_only,
            bindings: self.bindings()?,
        })
    }

    /// The indented lines that follow. A blank line ends them, and a comment does not.
    fn bindings(&mut self) -> Result<Vec<Binding<'a>>, Refusal> {
        let mut bindings = Vec::new();
        loop {
            self.skip_comments();
            let line = self.rest.trim_start_matches(' ');
            if line.len() == self.rest.len() || strip_line_end(line).is_some() {
                return Ok(bindings);
            }
            self.skip_spaces();
            bindings.push((self.name()?, self.value()?));
        }
    }

    fn value(&mut self) -> Result<Text<'a>, Refusal> {
        if !self.take("=") {
            return Err("expected `=`");
        }
        let value = self.text(false)?;
        self.end_line().map(|()| value)
    }

    fn paths_after(&mut self, separator: &str) -> Result<Vec<Text<'a>>, Refusal> {
        let is_longer = separator == "|" && (self.rest.starts_with("||") || self.rest.starts_with("|@"));
        if !is_longer && self.take(separator) { self.paths() } else { Ok(Vec::new()) }
    }

    fn paths(&mut self) -> Result<Vec<Text<'a>>, Refusal> {
        let mut paths = Vec::new();
        loop {
            match self.text(true)? {
                Text("") => return Ok(paths),
                path => paths.push(path),
            }
        }
    }

    /// A value runs to the end of its line, and a path also ends at a space, a colon or a bar.
    fn text(&mut self, is_path: bool) -> Result<Text<'a>, Refusal> {
        let start = self.rest;
        loop {
            let bytes = self.rest.as_bytes();
            let end = match is_path {
                true => {
                    bytes.iter().position(|byte| matches!(byte, b'$' | b'\r' | b'\n' | b' ' | b':' | b'|'))
                }
                false => memchr::memchr3(b'$', b'\r', b'\n', bytes),
            };
            self.rest = &self.rest[end.ok_or("unexpected end of file")?..];
            match self.rest.strip_prefix('$') {
                Some(escaped) => self.rest = escape(escaped)?.1,
                None => break,
            }
        }

        let text = Text(&start[..start.len() - self.rest.len()]);
        self.skip_spaces();
        Ok(text)
    }

    fn name(&mut self) -> Result<&'a str, Refusal> {
        let (name, rest) = split_name(self.rest, true);
        self.rest = rest;
        self.skip_spaces();
        if name.is_empty() { Err("expected a name") } else { Ok(name) }
    }

    fn take(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest;
        self.skip_spaces();
        true
    }

    fn end_line(&mut self) -> Result<(), Refusal> {
        self.rest = strip_line_end(self.rest).ok_or("expected the end of the line")?;
        Ok(())
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start_matches(' ');
        while let Some(next_line) = self.rest.strip_prefix('$').and_then(strip_line_end) {
            self.rest = next_line.trim_start_matches(' ');
        }
    }

    fn skip_comments(&mut self) {
        while let Some(comment) = self.rest.trim_start_matches(' ').strip_prefix('#')
            && let Some((_, next_line)) = comment.split_once('\n')
        {
            self.rest = next_line;
        }
    }
}
