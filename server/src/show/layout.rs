//! Where the cards of a diagram go.
//!
//! Each graph is an outline: a card to a row, indented under the card that it references. The two outlines
//! mirror each other across a gutter that only the mappings cross, so no line ever runs through a card.

use unicode_width::UnicodeWidthStr;

use super::diagram::{Card, Diagram, Fact, Panel};

/// The advance of a monospace character at the size that the style sheet gives cards, and labels.
const LETTER: f32 = 7.3;
const SMALL_LETTER: f32 = 6.1;
pub const LINE: f32 = 16.0;
pub const CARD_PADDING: f32 = 8.0;
const FACT_COLUMNS: usize = 34;
const ROW_GAP: f32 = 10.0;
const BOX_PADDING: f32 = 6.0;
/// Room inside a box, towards the gutter, for its star.
const STAR_ROOM: f32 = 14.0;
const LANE: f32 = 9.0;
const HEADING: f32 = 24.0;
const GUTTER: f32 = 124.0;
const SMALLEST_PANEL: f32 = 70.0;

/// `outer` and `inner` are distances from the panel's edge that lies away from the gutter.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub outer: f32,
    pub inner: f32,
    pub top: f32,
    pub bottom: f32,
}

impl Frame {
    /// The height at which the `index`th of `count` lines meets the frame.
    pub fn port(self, index: usize, count: usize) -> f32 {
        self.top + (self.bottom - self.top) * (index as f32 + 0.5) / count as f32
    }
}

pub struct PanelLayout {
    pub cards: Vec<Frame>,
    /// Around each repeated subgraph, enclosing ones first.
    pub boxes: Vec<Frame>,
    /// For each card, where the references to it from the cards not under it run.
    pub lanes: Vec<f32>,
    pub width: f32,
    height: f32,
}

pub struct Layout {
    pub before: PanelLayout,
    pub after: PanelLayout,
    pub width: f32,
    pub height: f32,
}

impl Layout {
    pub fn new(diagram: &Diagram) -> Self {
        // Cards that go to the same one stand together, so that fewer arrows cross.
        let destination =
            |card: usize| diagram.arrows.iter().find(|arrow| arrow.from == card).and_then(|arrow| arrow.to);
        let ranks =
            (0..diagram.before.0.len()).map(|card| destination(card).map_or(0.0, |to| to as f32)).collect();
        let before = Outline::new(&diagram.before, ranks, vec![0.0; diagram.before.0.len()]).finish();
        // A card stands level with the first one that is mapped to it, as far as there is room.
        let level = |card: usize| {
            let incoming = diagram.arrows.iter().filter(|arrow| arrow.to == Some(card));
            incoming.map(|arrow| before.cards[arrow.from].top).min_by(f32::total_cmp)
        };
        let levels =
            |otherwise| (0..diagram.after.0.len()).map(|card| level(card).unwrap_or(otherwise)).collect();
        let after = Outline::new(&diagram.after, levels(f32::MAX), levels(0.0)).finish();
        Self {
            width: before.width + GUTTER + after.width,
            height: before.height.max(after.height),
            before,
            after,
        }
    }
}

/// A card's predicates, broken into lines.
pub fn fact_lines(card: &Card) -> Vec<&[Fact]> {
    let mut lines = Vec::new();
    let mut rest = &card.facts[..];
    while !rest.is_empty() {
        let fitting =
            (2..=rest.len()).take_while(|&count| columns(&rest[..count]) <= FACT_COLUMNS).count() + 1;
        lines.extend(rest.split_off(..fitting));
    }
    lines
}

fn columns(facts: &[Fact]) -> usize {
    facts.iter().map(|fact| fact.text.width() + 1).sum::<usize>() - 1
}

struct Outline<'a> {
    panel: &'a Panel,
    /// The cards under one owner stand in this order.
    ranks: Vec<f32>,
    /// For each card, the highest that it may stand.
    levels: Vec<f32>,
    /// Until [`Outline::finish`], `inner` is how far short of the gutter a frame stops.
    layout: PanelLayout,
}

impl<'a> Outline<'a> {
    fn new(panel: &'a Panel, ranks: Vec<f32>, levels: Vec<f32>) -> Self {
        let (cards, lanes) = (vec![Frame::default(); panel.0.len()], vec![0.0; panel.0.len()]);
        let layout = PanelLayout { cards, boxes: Vec::new(), lanes, width: SMALLEST_PANEL, height: HEADING };
        Self { panel, ranks, levels, layout }
    }

    fn finish(mut self) -> PanelLayout {
        let mut margin = 1.0;
        for (target, lane) in self.layout.lanes.iter_mut().enumerate() {
            if self.panel.0.iter().any(|card| detours(card).any(|(_, owner)| *owner == target)) {
                *lane = margin;
                margin += LANE;
            }
        }
        let names =
            self.panel.0.iter().filter(|card| card.parent.is_some()).flat_map(|card| &card.references);
        let indent = names.map(|(name, _)| name.width()).max().unwrap_or(0) as f32 * SMALL_LETTER + 26.0;
        self.place_children(None, if margin > 1.0 { margin + LANE } else { margin }, indent, 0.0);
        let width = self.layout.width;
        self.layout
            .cards
            .iter_mut()
            .chain(&mut self.layout.boxes)
            .for_each(|frame| frame.inner = width - frame.inner);
        self.layout.height = self.layout.height.max(HEADING + 2.0 * LINE);
        self.layout
    }

    fn place_children(&mut self, parent: Option<usize>, outer: f32, indent: f32, inset: f32) {
        let mut children: Vec<usize> = self.panel.children(parent).collect();
        children.sort_by(|&left, &right| self.ranks[left].total_cmp(&self.ranks[right]));
        children.into_iter().for_each(|child| self.place(child, outer, indent, inset));
    }

    fn place(&mut self, index: usize, outer: f32, indent: f32, inset: f32) {
        let card = &self.panel.0[index];
        let (padding, room) = if card.starred { (BOX_PADDING, STAR_ROOM) } else { (0.0, 0.0) };
        let top = (self.layout.height + padding).max(self.levels[index]);
        let slot = self.layout.boxes.len();
        let lines = fact_lines(card);
        let note = card.note();
        let heading = card.class.width() + if note.is_empty() { 0 } else { note.width() + 2 };
        let text = lines.iter().map(|line| columns(line)).fold(heading, usize::max) as f32 * LETTER;
        let bottom = top + (lines.len() + 1) as f32 * LINE + CARD_PADDING * 1.5;
        let frame = Frame { outer: outer + padding, inner: inset + room, top, bottom };
        self.layout.cards[index] = frame;
        self.layout.width = self.layout.width.max(frame.outer + text + 2.0 * CARD_PADDING + frame.inner);
        self.layout.height = bottom + ROW_GAP;
        self.place_children(Some(index), frame.outer + indent, indent, frame.inner);
        if card.starred {
            let bottom = self.layout.height - ROW_GAP + padding;
            self.layout.boxes.insert(slot, Frame { outer, inner: inset, top: top - padding, bottom });
            self.layout.height = bottom + ROW_GAP;
        }
    }
}

/// The references of a card to others than the one that it is drawn under.
fn detours(card: &Card) -> impl Iterator<Item = &(String, usize)> {
    card.references.iter().filter(|(_, owner)| Some(*owner) != card.parent)
}
