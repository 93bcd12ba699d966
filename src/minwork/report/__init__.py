"""Phase boundaries, figures, the HTML report and the paper's results."""

# Every figure comes in each of these.
FORMATS = ("png", "pdf")
