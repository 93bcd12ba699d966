from minwork.report.paper import folder as paper_folder
from minwork.sources import source_digest
from minwork.sweep.jobs import run_module


def paper_sources(wildcards):
    """Snakemake's own code trigger does not see the package."""
    return source_digest("minwork.report.paper.reproduce")


rule paper:
    """Recompute every result of the paper. This needs no cube, and no setting of the config but `output`."""
    output:
        report(expand("paper/{name}", name=paper_folder.IMAGES), category="The paper"),
        expand("paper/{name}", name=[name for name in paper_folder.FILES if name not in paper_folder.IMAGES]),
    log:
        "logs/paper.log",
    localrule: True
    params:
        sources=paper_sources,
    run:
        with bridge.job():
            run_module("minwork.report.paper", "paper", log=log[0])
