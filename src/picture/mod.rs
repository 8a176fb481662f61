//! MAPs and bins as SVG.
