import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "agg")

# Seeded, and without deadlines: a first call may compile.
settings.register_profile("minwork", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("minwork")


@pytest.fixture
def project(tmp_path):
    from sweeps import Project

    made = Project(tmp_path)
    yield made
    made.end_processes()
