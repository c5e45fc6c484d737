//! Head words: the last name in the path of a type or trait, behind any references.
//!
//! `impl`s are indexed by them, so that a method call parses and resolves only the few that can apply.

use super::cursor::{Cursor, Token, name};
use crate::ir::Name;

/// The head of a type parameter, for which a blanket `impl` is written.
pub(crate) const ANY_HEAD: &str = "*";
pub(crate) const SLICE_HEAD: &str = "[]";
pub(crate) const TUPLE_HEAD: &str = "()";

/// After `impl`: the head words of its trait and of its type.
pub(super) fn of_impl(mut cursor: Cursor) -> Option<(Option<Name>, Name)> {
    let mut parameters = Vec::new();
    if cursor.eat(Token::Punct(b'<')) {
        skip_arguments(&mut cursor, |word| parameters.push(word))?;
    }
    let first = of_type(&mut cursor);
    if cursor.eat(Token::Punct(b'<')) {
        skip_arguments(&mut cursor, |_| {})?;
    }
    let (of, head) =
        if cursor.eat(Token::Word("for")) { (Some(first), of_type(&mut cursor)) } else { (None, first) };
    Some((of, if parameters.contains(&head.as_str()) { ANY_HEAD.into() } else { head }))
}

/// Moves past the head word. It is empty for a type that has none.
pub(super) fn of_type(cursor: &mut Cursor) -> Name {
    loop {
        cursor.eat_separator();
        match cursor.next() {
            Token::Punct(b'&' | b'*' | b'!') | Token::Quoted | Token::Word("mut" | "const" | "dyn") => {}
            Token::Word(word) if !cursor.eat_separator() => return name(word),
            Token::Word(_) => {}
            Token::Open(b'[') => return SLICE_HEAD.into(),
            Token::Open(b'(') if cursor.peek() == Token::Word("dyn") => {}
            Token::Open(b'(') => return TUPLE_HEAD.into(),
            _ => return Name::default(),
        }
    }
}

/// After a `<`: moves past its `>`, and shows the first word of each argument or parameter.
/// `None` if the list is not closed.
fn skip_arguments<'a>(cursor: &mut Cursor<'a>, mut first_word: impl FnMut(&'a str)) -> Option<()> {
    let (mut depth, mut previous) = (1_usize, Token::Punct(b','));
    while depth > 0 {
        let token = cursor.next();
        match token {
            Token::Word(word) if depth == 1 && previous == Token::Punct(b',') => first_word(word),
            Token::Punct(b'>') if previous == Token::Punct(b'-') => {}
            Token::Open(b'{') if !matches!(previous, Token::Punct(b'<' | b',' | b'=')) => return None,
            Token::Punct(b'<') | Token::Open(_) => depth += 1,
            Token::Punct(b'>') | Token::Close(_) => depth -= 1,
            Token::End | Token::Unclosed => return None,
            // This is the next item.
            Token::Word("impl") => return None,
            _ => {}
        }
        previous = token;
    }
    Some(())
}
