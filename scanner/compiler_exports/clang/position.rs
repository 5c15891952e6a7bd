//! The source positions in Clang's dump.
//!
//! Clang leaves out the file and the line where they are those of the position that it printed last. So every
//! position must be read, also in the nodes that are not kept.

use crate::util::Map;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FileId(u32);

/// Where a token is spelled. For one from a macro, that is in the macro's definition or in its arguments.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub(super) file: FileId,
    pub(super) line: u32,
    pub(super) column: u32,
}

/// The first and the last token of a node.
pub(super) type Range = [Option<Position>; 2];

/// The files that have been named, and the last position.
#[derive(Default)]
pub(super) struct Positions {
    pub(super) files: Vec<String>,
    ids: Map<String, FileId>,
    last: Option<Position>,
}

impl FileId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Positions {
    /// Reads `<A, B>` or `<A>` at the start of `text`, and gives what follows it.
    pub(super) fn range<'t>(&mut self, text: &'t str) -> Option<(Range, &'t str)> {
        let (begin, rest) = self.position(text.strip_prefix('<')?)?;
        let (end, rest) = match rest.strip_prefix(", ") {
            Some(rest) => self.position(rest)?,
            None => (begin, rest),
        };
        Some(([begin, end], rest.strip_prefix('>')?))
    }

    /// Reads `FILE:LINE:COLUMN`, `line:LINE:COLUMN` or `col:COLUMN` at the start of `text`, and gives what follows it.
    pub(super) fn position<'t>(&mut self, text: &'t str) -> Option<(Option<Position>, &'t str)> {
        if let Some(rest) = text.strip_prefix("<invalid sloc>") {
            return Some((None, rest));
        }

        let (position, rest) = if let Some((column, rest)) = text.strip_prefix("col:").and_then(number) {
            (Position { column, ..self.last? }, rest)
        } else {
            // A path may hold colons, commas and spaces, so the two numbers mark its end.
            let (path, (line, column, rest)) = text
                .match_indices(':')
                .find_map(|(at, _)| Some((&text[..at], line_and_column(&text[at + 1..])?)))?;
            let file = if path == "line" { self.last?.file } else { self.file(path) };
            (Position { file, line, column }, rest)
        };
        self.last = Some(position);
        Some((self.last, rest))
    }

    fn file(&mut self, path: &str) -> FileId {
        if let Some(&id) = self.ids.get(path) {
            return id;
        }
        let id = FileId(self.files.len() as u32);
        self.files.push(path.to_owned());
        self.ids.insert(path.to_owned(), id);
        id
    }
}

fn number(text: &str) -> Option<(u32, &str)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok()?, rest))
}

fn line_and_column(text: &str) -> Option<(u32, u32, &str)> {
    let (line, rest) = number(text)?;
    let (column, rest) = number(rest.strip_prefix(':')?)?;
    (rest.is_empty() || rest.starts_with([',', '>', ' '])).then_some((line, column, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_takes_its_file_and_line_from_the_last() {
        let mut positions = Positions::default();
        let ([begin, end], rest) = positions.range("<C:\\a, b>\\c.h:3:1, line:9:2> col:7 x").unwrap();
        let (at, rest) = positions.position(&rest[1..]).unwrap();

        let places =
            [begin, end, at].map(|position| position.map(|at| (at.file.index(), at.line, at.column)));
        assert_eq!(places, [Some((0, 3, 1)), Some((0, 9, 2)), Some((0, 9, 7))]);
        assert_eq!((rest, &positions.files[..]), (" x", &["C:\\a, b>\\c.h".to_owned()][..]));
        assert_eq!(positions.range("<<invalid sloc>> x"), Some(([None, None], " x")));
        assert_eq!(positions.range("<IntegralCast>"), None);
    }
}
