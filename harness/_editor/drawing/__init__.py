"""Layout and drawing of diagrams, as SVG elements. Lengths are pixels. Nothing here reads a study."""
