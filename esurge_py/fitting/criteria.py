"""Information criteria."""


def qaic(deviance: float, rank: int, c_hat: float) -> float:
    return deviance / c_hat + 2 * rank


def qaicc(deviance: float, rank: int, c_hat: float, sample_size: float) -> float | None:
    """None where the sample is too small for the small-sample correction to exist."""
    if sample_size <= rank + 1:
        return None
    return qaic(deviance, rank, c_hat) + 2 * rank * (rank + 1) / (sample_size - rank - 1)
