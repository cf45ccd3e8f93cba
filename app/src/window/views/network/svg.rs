//! The whole tree is exported as an SVG picture, in the light theme's colours.

use fieldbench_core::chart::escaped;

use super::scene::{Card, Scene};
use crate::window::kit::theme::{Palette, RADIUS};
use crate::window::state::model::Model;

/// What fits on a card in any usual font. A longer name is squeezed, since a picture has no
/// tooltip.
const FITTING_CHARACTERS: usize = 19;
const PADDING: f32 = 9.0;

fn colour(colour: egui::Color32) -> String {
    format!("#{:02x}{:02x}{:02x}", colour.r(), colour.g(), colour.b())
}

pub(super) fn drawing(model: &Model) -> String {
    let (scene, palette) = (Scene::of(model, model.project(), |_| false), Palette::on_paper());
    let (width, height) = (scene.size.x, scene.size.y);
    let wires: String = scene.cards.iter().filter(|card| !card.wire.is_empty()).map(wire).collect();
    let cards: String = scene.cards.iter().map(|each| card(each, palette)).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
            viewBox=\"0 0 {width} {height}\" font-family=\"Inter, Helvetica, Arial, \
            sans-serif\">\n<title>{}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"{}\"/>\n\
         <g fill=\"none\" stroke=\"{}\" stroke-width=\"1.5\">\n{wires}</g>\n{cards}</svg>\n",
        escaped(&model.project().name),
        colour(palette.surface),
        colour(palette.muted),
    )
}

fn wire(card: &Card) -> String {
    let points: Vec<_> = card.wire.iter().map(|point| format!("{},{}", point.x, point.y)).collect();
    format!("<polyline points=\"{}\"/>\n", points.join(" "))
}

fn card(card: &Card, palette: &Palette) -> String {
    let (rect, tap, muted) = (card.rect, card.tap(), colour(palette.muted));
    let text = |at: egui::Pos2, size: f32, fill: &str, words: &str| {
        let is_long = words.chars().count() > FITTING_CHARACTERS;
        let squeeze = format!(
            " textLength=\"{}\" lengthAdjust=\"spacingAndGlyphs\"",
            rect.width() - 2.0 * PADDING
        );
        let (squeeze, words) = (if is_long { squeeze.as_str() } else { "" }, escaped(words));
        format!(
            "<text x=\"{}\" y=\"{}\" font-size=\"{size}\" fill=\"{fill}\"{squeeze}>{words}</text>",
            at.x, at.y
        )
    };
    let mut parts = vec![
        format!(
            "<rect x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\" rx=\"{RADIUS}\" fill=\"{}\" \
                stroke=\"{muted}\"/>",
            rect.left(),
            rect.top(),
            rect.width(),
            rect.height(),
            colour(palette.well)
        ),
        text(rect.min + egui::vec2(PADDING, 18.0), 13.0, &colour(palette.text), &card.name),
        text(rect.min + egui::vec2(PADDING, 34.0), 11.0, &muted, &card.detail),
    ];
    if !card.cable.is_empty() {
        parts.push(text(tap + egui::vec2(3.0, -5.0), 9.0, &muted, &card.cable));
    }
    if card.repeater {
        let corners =
            super::canvas::repeater_corners(card).map(|point| format!("{},{}", point.x, point.y));
        parts.push(format!("<polygon points=\"{}\" fill=\"{muted}\"/>", corners.join(" ")));
    }
    format!("<g>{}</g>\n", parts.concat())
}
