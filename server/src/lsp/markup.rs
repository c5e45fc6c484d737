//! Markdown or plain text, in which nothing that comes from the user's code or from a library is ever markup.

use tower_lsp::lsp_types::{MarkupContent, MarkupKind};

/// Builds a text from sentences whose only markup is code between backticks.
pub struct Markup {
    markdown: bool,
    text: String,
}

impl Markup {
    pub fn new(markdown: bool) -> Self {
        Self { markdown, text: String::new() }
    }

    pub fn paragraph(&mut self, sentence: &str) {
        self.start_block();
        self.text += &self.inline(sentence);
    }

    pub fn heading(&mut self, words: &str) {
        self.start_block();
        self.text +=
            &if self.markdown { format!("**{}**\n", self.inline(words)) } else { format!("{words}:") };
    }

    pub fn item(&mut self, sentence: &str) {
        self.text += &format!("\n- {}", self.inline(sentence));
    }

    /// Ends the current line with a code, which links to a target that is already percent-encoded.
    pub fn code(&mut self, code: &str, target: Option<String>) {
        let code = self.inline(&format!("`{code}`"));
        self.text += &match target.filter(|_| self.markdown) {
            Some(target) => format!(" ([{code}]({target} \"Show rule\"))"),
            None => format!(" ({code})"),
        };
    }

    pub fn finish(self) -> MarkupContent {
        let kind = if self.markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
        MarkupContent { kind, value: self.text }
    }

    fn start_block(&mut self) {
        if !self.text.is_empty() {
            self.text += "\n\n";
        }
    }

    /// A stray backtick can swap which pieces are code, but each piece is still either escaped or in a code span.
    fn inline(&self, sentence: &str) -> String {
        let line = sentence.split_whitespace().collect::<Vec<_>>().join(" ");
        if !self.markdown {
            return line;
        }
        let mut markdown = String::new();
        let mut rest = line.as_str();
        while let Some((prose, after)) = rest.split_once('`') {
            escape(prose, &mut markdown);
            match after.split_once('`') {
                // Two spans that touched would share one run of backticks.
                Some((code, after)) if !code.is_empty() && !markdown.ends_with('`') => {
                    markdown += &format!("`{code}`");
                    rest = after;
                }
                _ => {
                    markdown += "&#96;";
                    rest = after;
                }
            }
        }
        escape(rest, &mut markdown);
        markdown
    }
}

/// Escapes no more than it must, since some editors show the backslashes.
fn escape(prose: &str, markdown: &mut String) {
    for (at, character) in prose.char_indices() {
        let (before, after) = (&prose[..at], &prose[at + character.len_utf8()..]);
        let special = match character {
            '\\' | '*' | '[' | ']' | '<' | '>' | '&' | '~' | '|' | '$' | '#' | '@' => true,
            '_' => !(before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric)),
            '-' | '+' => markdown.is_empty(),
            ':' => after.starts_with("//"),
            '.' => before.ends_with("www"),
            _ => false,
        };
        if special {
            markdown.push('\\');
        }
        markdown.push(character);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use pulldown_cmark::{Event, Options, Parser};

    use super::*;

    #[test]
    fn ordinary_sentences_stay_readable() {
        let sentence = "`*self.items[0]` is in_use: `a_b` holds it.";
        assert_eq!(Markup::new(true).inline(sentence), sentence);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            cases: 4000,
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_sentence_is_only_text_and_code(sentence in r"a([`*_\[\]()<>!&;#~|\\\n a-]|\[a\]\(b\)|<b>|``){0,16}") {
            let markdown = Markup::new(true).inline(&sentence);
            let events: Vec<_> = Parser::new_ext(&markdown, Options::ENABLE_STRIKETHROUGH).collect();
            let mut shown = String::new();
            for event in &events[1..events.len() - 1] {
                let (Event::Text(text) | Event::Code(text)) = event else { panic!("{event:?} in {markdown}") };
                shown += text;
            }
            let visible = |text: &str| text.replace(['`', ' ', '\n'], "");
            prop_assert_eq!(visible(&shown), visible(&sentence));
        }
    }
}
