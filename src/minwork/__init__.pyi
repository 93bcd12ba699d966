# Editors and type checkers cannot follow the lazy imports of __init__.py.
from minwork.api.sampling import sample_work as sample_work
from minwork.api.statistics import work_statistics as work_statistics
from minwork.errors import MinworkError as MinworkError
from minwork.lab.apparatus import Apparatus as Apparatus
from minwork.lab.design import Design as Design
from minwork.lab.design import design as design
from minwork.lab.evaluate import evaluate as evaluate
from minwork.lab.score import Evaluation as Evaluation
from minwork.lab.solve import Solution as Solution
from minwork.lab.solve import solve as solve
from minwork.physics.protocol import Protocol as Protocol
from minwork.report.protocol_plot import plot_protocol as plot_protocol
from minwork.simulate.estimators import bar as bar
from minwork.simulate.estimators import jarzynski as jarzynski
from minwork.sweep.cube import open_cube as open_cube
from minwork.sweep.in_process import solve_grid as solve_grid

__version__: str
