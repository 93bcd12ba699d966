import os
import signal

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "agg")

# A background shell ignores Ctrl-C, and the sweeps that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without deadlines: a first call may compile.
settings.register_profile("minwork", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("minwork")


@pytest.fixture
def project(tmp_path):
    from sweeps import Project

    made = Project(tmp_path)
    yield made
    made.end_processes()
