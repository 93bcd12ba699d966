rule block:
    """Solve and validate one block of points on Dask workers."""
    input:
        ".minwork/scratch/plan-{run}.npz",
    output:
        "blocks/{run,[0-9a-f]+}-{number,[0-9]+}.npz",
    log:
        "logs/blocks/{run}-{number}.log",
    run:
        with bridge.job():
            bridge.block(input[0], output[0], log[0], threads)
