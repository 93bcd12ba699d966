"""Colours that stay apart under the common kinds of colour blindness: Okabe and Ito's palette."""

BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
YELLOW = "#f0e442"
INK = "#222222"
GREY = "#8c8c8c"

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
