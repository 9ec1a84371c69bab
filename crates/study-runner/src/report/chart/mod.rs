//! Figures made of small panels, drawn as SVG.
//!
//! Not kuva, which reads `$…$` in a label as mathematics, where users' text must stay text.

mod scale;
mod svg;

pub(super) use scale::Scale;
pub(super) use svg::{swatch_svg, xml_text};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without their yellow.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SHAPES: usize = 5;
/// This many series differ in colour or in marker.
pub(super) const STYLES: usize = 24;

pub(super) struct Figure {
    /// Its file's stem.
    pub(super) name: String,
    pub(super) title: String,
    pub(super) caption: String,
    pub(super) legend: Vec<(String, Swatch)>,
    pub(super) panels: Vec<Panel>,
}

#[derive(Clone, Copy)]
pub(super) enum Swatch {
    Series(usize),
    Fill(&'static str),
}

pub(super) struct Panel {
    pub(super) title: String,
    pub(super) x: Scale,
    pub(super) y: Scale,
    pub(super) marks: Vec<Mark>,
}

/// In the data's units. The first number of the first four is the series.
pub(super) enum Mark {
    /// x, lower and upper.
    Band(usize, Vec<[f64; 3]>),
    Line(usize, Vec<[f64; 2]>),
    Points(usize, Vec<[f64; 2]>),
    Segments(usize, Vec<[[f64; 2]; 2]>),
    /// A dashed line to compare with. An infinite end is at the panel's edge.
    Reference([[f64; 2]; 2]),
    Tile {
        at: [usize; 2],
        fill: &'static str,
        is_dark: bool,
        text: String,
    },
}

impl Mark {
    pub(super) fn horizontal(y: f64) -> Self {
        Self::Reference([[f64::NEG_INFINITY, y], [f64::INFINITY, y]])
    }

    pub(super) fn vertical(x: f64) -> Self {
        Self::Reference([[x, f64::NEG_INFINITY], [x, f64::INFINITY]])
    }
}

pub(super) fn colour(series: usize) -> &'static str {
    COLOURS[series % COLOURS.len()]
}

/// At most `most` of the items, evenly spread and with both ends.
pub(super) fn thinned<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|index| items[index * (items.len() - 1) / (count - 1).max(1)].clone()).collect()
}
