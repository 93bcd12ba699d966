"""Phase boundaries, figures, the HTML report and the paper's results."""
