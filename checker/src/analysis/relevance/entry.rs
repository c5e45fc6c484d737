//! An item as the words that it mentions.

use smallvec::SmallVec;

use super::lexicon::{Form, Lexicon, WordId};
use crate::items::{self, Item, Kind, Outline, Slot};
use crate::program::FileId;

/// A `[` after one of these starts an array, an attribute or a macro's arguments.
const NO_INDEX_AFTER: [char; 8] = ['!', '#', '&', '=', '(', ',', ':', '<'];

/// An item, with those of its words that are a model's or some item's name.
pub(super) struct Entry<'a> {
    pub file: FileId,
    pub slot: Slot,
    pub item: &'a Item,
    pub text: &'a str,
    pub name: WordId,
    /// The head word of its `impl`, or the name of its trait.
    pub owner: Option<WordId>,
    /// Those of its declaration come first, with those of its `impl` or trait.
    pub words: Vec<WordId>,
    declared: usize,
    /// Its declaration names a closure, a function pointer or a future.
    pub has_code: bool,
    pub function: Function,
}

/// What only a function has.
#[derive(Default)]
pub(super) struct Function {
    /// The words that call it.
    pub callable: SmallVec<[WordId; 4]>,
    /// The words of what it gives to its caller.
    pub given: SmallVec<[WordId; 4]>,
    /// Those of its result alone.
    pub result: SmallVec<[WordId; 4]>,
    /// The words of its parameters after the first.
    pub further: SmallVec<[WordId; 4]>,
    /// Its result's type is not named.
    pub is_opaque: bool,
    /// One of its attributes is named like `test`.
    pub is_test: bool,
    /// Its body may index something.
    pub has_index: bool,
}

impl<'a> Entry<'a> {
    pub fn new(file: FileId, slot: Slot, outline: &'a Outline, lexicon: &Lexicon) -> Self {
        let item = outline.item(slot);
        let container = Some(outline.item(item.parent)).filter(|parent| parent.has_members());
        let (declaration, owner) = (outline.declaration_text(item), container.map(|it| lexicon.name(it)));
        let mut entry = Entry {
            file,
            slot,
            item,
            text: outline.text(item),
            name: lexicon.name(item),
            owner,
            words: Vec::new(),
            declared: 0,
            has_code: false,
            function: Function::default(),
        };
        match &item.kind {
            Kind::Import(import) => {
                entry.words.extend(import.path.iter().filter_map(|it| lexicon.get(it, Form::Plain)));
            }
            Kind::Function { .. } => {
                let header = container.map_or("", |it| outline.declaration_text(it));
                let (attributes, signature) = split_at_name(declaration);
                entry.read_signature(signature, header, lexicon);
                entry.function.is_test = attributes.contains("test]") || attributes.contains("test(");
                entry.function.callable = lexicon.callable(outline, item);
            }
            Kind::Enum => {
                items::each_word(declaration, |at, word| {
                    let is_variant = declaration[at + word.len()..].trim_start().starts_with(['(', '{']);
                    entry.words.extend(lexicon.get(word, Form::Plain).filter(|_| !is_variant));
                });
            }
            _ => {
                entry.words = lexicon.mentions(&[declaration], owner).into_vec();
                entry.has_code = matches!(item.kind, Kind::Alias { .. }) && names_code(declaration);
            }
        }
        entry.declared = entry.words.len();
        if item.has_body() {
            let body = &entry.text[declaration.len()..];
            entry.words.extend(lexicon.mentions(&[body], owner));
            entry.function.has_index = memchr::memchr_iter(b'[', body.as_bytes())
                .any(|at| !body[..at].trim_end().ends_with(NO_INDEX_AFTER));
        }
        entry
    }

    fn read_signature(&mut self, signature: &str, header: &str, lexicon: &Lexicon) {
        let result = signature.find("->").map_or("", |arrow| &signature[arrow..]);
        let parameters = signature.rfind("->").map_or(signature, |arrow| &signature[..arrow]);
        let of = |text: &str| {
            let own = self.owner.filter(|_| text.contains("Self"));
            lexicon.mentions(&[text], self.owner).into_iter().chain(own).collect()
        };
        self.words = lexicon.mentions(&[signature, header], self.owner).into_vec();
        self.has_code = names_code(signature) || header.contains("Fn");
        // Through a callback or an associated type, it can give more than its result names.
        let is_open = signature.contains("Fn") || result.contains("Self::");
        self.function.result = of(result);
        self.function.given =
            if is_open { self.words.as_slice().into() } else { self.function.result.clone() };
        self.function.further = of(parameters.split_once(',').map_or("", |(_, further)| further));
        self.function.is_opaque =
            ["impl ", "dyn ", "Guard"].iter().any(|it| result.contains(it)) && !result.contains("Future");
    }

    /// Not so for the names that nearly every function has, with whatever meaning.
    pub fn can_carry(&self) -> bool {
        !matches!(self.item.name.as_str(), "_" | "Result" | "Error") || self.owner.is_some()
    }

    pub fn has_named_fields(&self) -> bool {
        self.item.kind == Kind::Struct && self.text.ends_with('}')
    }

    /// Shows each word of a struct's fields' types, with the name of its field.
    pub fn each_word_of_field(&self, mut show: impl FnMut(&'a str, &'a str)) {
        let mut field = "";
        items::each_word(self.text, |at, word| {
            let after = self.text[at + word.len()..].trim_start();
            if after.starts_with(':') && !after.starts_with("::") { field = word } else { show(field, word) }
        });
    }

    pub fn declaration(&self) -> &[WordId] {
        &self.words[..self.declared]
    }

    pub fn body(&self) -> &[WordId] {
        &self.words[self.declared..]
    }
}

/// A function's declaration up to the end of its name, and the rest.
fn split_at_name(declaration: &str) -> (&str, &str) {
    let mut start = None;
    let mut previous = "";
    items::each_word(declaration, |at, word| {
        start = start.or((std::mem::replace(&mut previous, word) == "fn").then_some(at + word.len()));
    });
    declaration.split_at(start.unwrap_or(0))
}

fn names_code(text: &str) -> bool {
    ["Fn", "fn(", "Future"].iter().any(|it| text.contains(it))
}
