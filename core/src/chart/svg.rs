//! A figure's shapes are written here as an SVG element.

use super::shapes::{Anchor, DASHES, DOT_RADIUS, Shape, Text};
use super::{Rgb, escaped};

pub(super) fn write(shapes: &[Shape], [width, height]: [u32; 2], title: &str) -> String {
    let elements: String = shapes.iter().map(element).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         aria-label=\"{}\" font-family=\"Inter, Segoe UI, Helvetica, Arial, sans-serif\" \
         stroke-linejoin=\"round\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         {elements}</svg>\n",
        escaped(title)
    )
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line { points, colour, width, is_dashed } => {
            let points: String = points.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
            let dashes = match is_dashed {
                true => format!(" stroke-dasharray=\"{} {}\"", DASHES[0], DASHES[1]),
                false => String::new(),
            };
            format!(
                "<polyline points=\"{points}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"{dashes}/>\n",
                hex(*colour)
            )
        }
        Shape::Dot { centre: [x, y], colour } => {
            format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{DOT_RADIUS}\" fill=\"{}\"/>\n",
                hex(*colour)
            )
        }
        Shape::Text(Text { text, at: [x, y], size, colour, anchor, is_upright }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let turn = if *is_upright { " rotate(-90)" } else { "" };
            format!(
                "<text transform=\"translate({x:.1} {y:.1}){turn}\" font-size=\"{size}\" fill=\"{}\" text-anchor=\"{anchor}\">{}</text>\n",
                hex(*colour),
                escaped(text)
            )
        }
    }
}
