rule plan:
    """List the points that no earlier block holds."""
    output:
        temp(sweep.plan_file),
    log:
        "logs/plan.log",
    localrule: True
    run:
        with bridge.job():
            bridge.plan(output[0], log[0])


rule cube:
    """Assemble cube.zarr. Snakemake deletes a job's outputs first, so a marker stands in for the cube."""
    input:
        sweep.block_files,
    output:
        sweep.cube_marker,
    log:
        "logs/cube.log",
    localrule: True
    run:
        with bridge.job():
            bridge.cube(output[0], log[0])


rule summary:
    """Count what converged, passed and failed."""
    input:
        sweep.cube_marker,
    output:
        "summary.txt",
        touch(sweep.passed_marker),
    log:
        "logs/summary.log",
    localrule: True
    run:
        with bridge.job():
            sweep.write_summary(output[0])
