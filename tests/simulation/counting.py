def counts(results):
    """All of a run that the seed decides: everything but its times."""
    return [(p.receiver, p.snr_db, p.frames, p.outcomes, p.stages) for p in results.points]
