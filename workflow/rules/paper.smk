from minwork.report.paper import folder as paper_folder
from minwork.sources import source_digest
from minwork.sweep.jobs import run_module


rule paper:
    """Recompute every result of the paper. This needs no cube, and no setting of the config but `output`."""
    output:
        report([f"paper/{name}" for name in paper_folder.IMAGES], category="The paper"),
        [f"paper/{name}" for name in paper_folder.FILES if name not in paper_folder.IMAGES],
    log:
        "logs/paper.log",
    localrule: True
    params:
        # Snakemake's own code trigger does not see the package.
        sources=source_digest("minwork.report.paper.reproduce"),
    run:
        with bridge.job():
            run_module("minwork.report.paper", "paper", log=log[0])
