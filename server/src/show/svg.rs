//! A diagram as inline SVG. Its colours and fonts come from the page's style sheet.

use super::diagram::{Arrow, Card, Diagram, Fact, Panel};
use super::html::escape;
use super::layout::{CARD_PADDING, Frame, LINE, Layout, PanelLayout, fact_lines};

const ARROWHEAD: f32 = 7.0;
/// How far into a card's underside the references from the cards under it arrive.
const TRUNK: f32 = 12.0;

/// `description` is for those who cannot see it.
pub fn picture(diagram: &Diagram, description: &str) -> String {
    let layout = Layout::new(diagram);
    let Layout { width, height, .. } = layout;
    let before = Side { panel: &diagram.before, layout: &layout.before, origin: 0.0, direction: 1.0 };
    let after = Side { panel: &diagram.after, layout: &layout.after, origin: width, direction: -1.0 };
    let mut parts = vec![format!(
        r#"<svg viewBox="0 0 {width:.0} {height:.0}" width="{width:.0}" role="img" aria-label="{}">"#,
        escape(description)
    )];
    parts.extend(before.draw("before"));
    parts.extend(after.draw("after"));
    parts.extend(diagram.arrows.iter().map(|arrow| mapping(diagram, arrow, &before, &after)));
    parts.join("\n") + "\n</svg>"
}

/// A panel, and which way round it is drawn.
struct Side<'a> {
    panel: &'a Panel,
    layout: &'a PanelLayout,
    /// The edge that lies away from the gutter.
    origin: f32,
    /// 1 if the gutter is to its right, -1 if to its left.
    direction: f32,
}

impl Side<'_> {
    fn x(&self, distance: f32) -> f32 {
        self.origin + self.direction * distance
    }

    fn left(&self, frame: Frame) -> f32 {
        self.x(frame.outer).min(self.x(frame.inner))
    }

    fn draw(&self, heading: &str) -> Vec<String> {
        let left = self.x(0.0).min(self.x(self.layout.width));
        let mut parts = vec![text("heading", left + 1.0, 13.0, heading)];
        if self.panel.0.is_empty() {
            parts.push(text("name", left + 1.0, 42.0, "no objects"));
        }
        for &frame in &self.layout.boxes {
            parts.push(self.rectangle("repeated", frame));
            parts.push(text("star", self.x(frame.inner - 7.0), frame.top + 13.0, "*"));
        }
        for (card, &frame) in self.panel.0.iter().zip(&self.layout.cards) {
            parts.extend(self.references(card, frame));
            parts.push(self.card(card, frame));
        }
        parts
    }

    fn rectangle(&self, class: &str, frame: Frame) -> String {
        let (x, y, width, height) =
            (self.left(frame), frame.top, frame.inner - frame.outer, frame.bottom - frame.top);
        format!(
            r#"<rect class="{class}" x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="5"/>"#
        )
    }

    fn card(&self, card: &Card, frame: Frame) -> String {
        let (x, y) = (self.left(frame) + CARD_PADDING, frame.top + LINE + 2.0);
        let mut svg = self.rectangle(if card.roles.is_empty() { "card" } else { "card role" }, frame);
        svg += &text("class", x, y, &escape(&card.class));
        let note = card.note();
        if !note.is_empty() {
            svg += &text("note", x + frame.inner - frame.outer - 2.0 * CARD_PADDING, y, &escape(&note));
        }
        let fact = |fact: &Fact| {
            let words = escape(&fact.text);
            if fact.changed { format!(r#"<tspan class="changed">{words}</tspan>"#) } else { words }
        };
        for (row, line) in (1_u8..).zip(fact_lines(card)) {
            svg += &text(
                "facts",
                x,
                y + f32::from(row) * LINE,
                &line.iter().map(fact).collect::<Vec<_>>().join(" "),
            );
        }
        svg
    }

    fn references(&self, card: &Card, frame: Frame) -> impl Iterator<Item = String> {
        card.references.iter().enumerate().map(move |(index, (name, owner))| {
            let target = self.layout.cards[*owner];
            let (x, y) = (self.x(frame.outer), frame.port(index, card.references.len()) + 3.0);
            let (path, head) = if card.parent == Some(*owner) {
                let trunk = self.x(target.outer + TRUNK);
                (
                    format!("H{trunk:.0}V{:.0}", target.bottom + ARROWHEAD),
                    arrowhead(trunk, target.bottom, (0.0, -1.0)),
                )
            } else {
                let (lane, end, level) =
                    (self.x(self.layout.lanes[*owner]), self.x(target.outer), target.bottom - 5.0);
                (format!("H{lane:.0}V{level:.0}H{end:.0}"), arrowhead(end, level, (self.direction, 0.0)))
            };
            let class = if self.direction > 0.0 { "name ending" } else { "name" };
            let label = text(class, self.x(frame.outer - 10.0), y - 4.0, &escape(name));
            format!(r#"<g class="reference"><path d="M{x:.0} {y:.0}{path}"/>{head}{label}</g>"#)
        })
    }
}

fn mapping(diagram: &Diagram, arrow: &Arrow, before: &Side, after: &Side) -> String {
    // The arrows that share a card meet it in the order of their other ends, so that they do not cross there.
    let port = |frame: Frame, is_peer: &dyn Fn(&Arrow) -> bool, far_end: &dyn Fn(&Arrow) -> f32| {
        let peers = diagram.arrows.iter().filter(|other| is_peer(other));
        frame.port(peers.clone().filter(|other| far_end(other) < far_end(arrow)).count(), peers.count())
    };
    let source = before.layout.cards[arrow.from];
    let destination = |arrow: &Arrow| arrow.to.map_or(f32::MAX, |card| after.layout.cards[card].top);
    let (x, y) = (before.x(source.inner), port(source, &|other| other.from == arrow.from, &destination));
    // Past the boxes, a level stretch carries the multiplicity.
    let (gutter, far) = (before.x(before.layout.width), after.x(after.layout.width));
    let bend = gutter + 36.0;
    let (path, end) = match arrow.to.map(|card| after.layout.cards[card]) {
        Some(target) => {
            let level =
                port(target, &|other| other.to == arrow.to, &|other| before.layout.cards[other.from].top);
            let (tip, straight) = (after.x(target.inner), far - ARROWHEAD);
            let middle = f32::midpoint(bend, straight);
            let curve = format!(
                "C{middle:.0} {y:.0} {middle:.0} {level:.0} {straight:.0} {level:.0}H{:.0}",
                tip - ARROWHEAD
            );
            (curve, arrowhead(tip, level, (1.0, 0.0)))
        }
        None => (
            String::new(),
            arrowhead(bend + ARROWHEAD, y, (1.0, 0.0)) + &text("name", bend + 12.0, y + 3.0, "consumed"),
        ),
    };
    let class = if arrow.is_cast { "mapping cast" } else { "mapping" };
    let label = text("name", gutter + 6.0, y - 3.0, arrow.multiplicity);
    format!(r#"<g class="{class}"><path d="M{x:.0} {y:.0}H{bend:.0}{path}"/>{end}{label}</g>"#)
}

/// A triangle with its tip at a point. Markers would need ids, which the pictures of one page would share.
fn arrowhead(x: f32, y: f32, (across, down): (f32, f32)) -> String {
    let (base_x, base_y, half) = (x - across * ARROWHEAD, y - down * ARROWHEAD, ARROWHEAD / 2.0);
    let corner = |side: f32| {
        format!("{:.1},{:.1}", base_x.round() + side * down * half, base_y.round() + side * across * half)
    };
    format!(r#"<polygon points="{x:.0},{y:.0} {} {}"/>"#, corner(1.0), corner(-1.0))
}

fn text(class: &str, x: f32, y: f32, markup: &str) -> String {
    format!(r#"<text class="{class}" x="{x:.0}" y="{y:.0}">{markup}</text>"#)
}
