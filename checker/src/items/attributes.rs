//! The attributes that shape the module tree: `cfg` and `path`.

use smallvec::SmallVec;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;

use super::cursor::Token;
use super::split::{Setting, Splitter};
use super::{Fault, Kind};
use crate::cfg::Cfg;
use crate::lower::{self, written};
use crate::program::Edition;

/// Texts that are parsed only if an item turns out to follow.
#[derive(Default)]
pub(super) struct Attributes<'a> {
    /// What each `cfg(…)` holds.
    conditions: SmallVec<[&'a str; 2]>,
    /// What each `#[path …]` and `#[cfg_attr …]` holds.
    paths: SmallVec<[&'a str; 2]>,
}

impl<'a> Splitter<'a> {
    pub fn attributes(&mut self) -> Result<Attributes<'a>, Fault> {
        let mut attributes = Attributes::default();
        while self.cursor.eat(Token::Punct(b'#')) {
            self.attribute(&mut attributes)?;
        }
        Ok(attributes)
    }

    /// Takes a `#![…]`, if one is next.
    pub fn inner_attribute(&mut self, setting: &Setting) -> Result<bool, Fault> {
        let mut ahead = self.cursor;
        if !(ahead.eat(Token::Punct(b'#')) && ahead.eat(Token::Punct(b'!'))) {
            return Ok(false);
        }
        self.cursor = ahead;
        let mut attributes = Attributes::default();
        self.attribute(&mut attributes)?;
        let cfg = self.condition(&attributes);
        let parent = &mut self.items[setting.parent as usize];
        if matches!(parent.kind, Kind::Module { .. }) && !setting.tentative && !cfg.is_always() {
            parent.cfg = parent.cfg.and(&cfg);
        }
        Ok(true)
    }

    fn attribute(&mut self, attributes: &mut Attributes<'a>) -> Result<(), Fault> {
        if !self.cursor.eat(Token::Open(b'[')) {
            return Err(Fault::Incomplete);
        }
        let mut inside = self.cursor;
        self.skip_group(b'[')?;
        let content = &inside.text[inside.at..self.cursor.at - 1];
        match inside.word() {
            Some("cfg") if inside.eat(Token::Open(b'(')) => {
                let operand = inside.text[inside.at..self.cursor.at - 1].trim_end().strip_suffix(')');
                attributes.conditions.extend(operand);
            }
            Some("path" | "cfg_attr") => attributes.paths.push(content),
            _ => {}
        }
        Ok(())
    }

    pub fn condition(&mut self, attributes: &Attributes<'a>) -> Cfg {
        attributes.conditions.iter().fold(Cfg::ALWAYS, |all, text| all.and(self.predicate(text)))
    }

    /// One that does not parse always holds.
    pub fn predicate(&mut self, text: &'a str) -> &Cfg {
        self.conditions.entry(text).or_insert_with(|| {
            lower::parse_with(text, Edition::E2021, written::cfg_predicate, |cfg, _| cfg.clone())
                .unwrap_or(Cfg::ALWAYS)
        })
    }

    pub fn module_paths(&self, attributes: &Attributes) -> Box<[(Cfg, String)]> {
        let parse = |text| lower::parse_with(text, Edition::E2021, module_path, |path, _| path.clone());
        attributes.paths.iter().filter_map(|text| parse(text).ok().flatten()).collect()
    }
}

/// `path = "…"`, or `cfg_attr(condition, path = "…")`.
fn module_path(input: ParseStream) -> syn::Result<Option<(Cfg, String)>> {
    let value = |meta: &syn::Meta| match meta {
        syn::Meta::NameValue(syn::MetaNameValue {
            path,
            value: syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }),
            ..
        }) if path.is_ident("path") => Some(text.value()),
        _ => None,
    };
    match input.parse()? {
        syn::Meta::List(list) => list.parse_args_with(|input: ParseStream| {
            let cfg = written::cfg_predicate(input)?;
            let applied = Punctuated::<syn::Meta, syn::Token![,]>::parse_terminated(input)?;
            Ok(applied.iter().find_map(value).map(|path| (cfg, path)))
        }),
        meta => Ok(value(&meta).map(|path| (Cfg::ALWAYS, path))),
    }
}
