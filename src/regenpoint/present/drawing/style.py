"""How each status looks. The tuples run over up, degraded, down and failed."""

SHAPES = ("ellipse", "hexagon", "diamond", "box")
FILLS = ("#d9f0e3", "#fdeebf", "#dde4f3", "#fbd9d2")
OUTLINES = ("#1b7a4b", "#a87400", "#3f5a99", "#b5321c")
RATE_COLOUR, ACTIVITY_COLOUR = "#3a4250", "#0064a8"
INK, MUTED = "#1c2430", "#5b6575"
CORNERS: dict[int, list[tuple[float, float]]] = {
    1: [(-1, 0), (-0.5, 1), (0.5, 1), (1, 0), (0.5, -1), (-0.5, -1)],
    2: [(-1, 0), (0, 1), (1, 0), (0, -1)],
    3: [(-1, -1), (-1, 1), (1, 1), (1, -1)],
}
