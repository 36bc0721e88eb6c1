"""What is worked out from a fit. Each finding is kept with the fit, and goes into its files when they are saved."""

from collections.abc import Sequence
from pathlib import Path

from esurge_py.analysis import decode as decoding
from esurge_py.analysis import posthoc as regression
from esurge_py.analysis import predict as prediction
from esurge_py.analysis import profile as profiling
from esurge_py.analysis.derived import delta
from esurge_py.api.fitted import Fitted
from esurge_py.api.options import Analysing, Regressing
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError
from esurge_py.base.files import InMemory
from esurge_py.fitting.result import Fit
from esurge_py.output import findings
from esurge_py.output.findings import Finding


def _kept(fitted: Fitted, key: str, finding: Finding) -> Finding:
    fitted.keep({key: finding.section})
    return finding


def derive(fitted: Fitted, expressions: Sequence[str], scale: str) -> Finding:
    scale = Analysing(scale=scale).scale
    if not expressions:
        raise InputError("nothing to derive. Give an expression, as in 'lifespan = -1 / log(Survival)'.")
    if isinstance(fitted.model, Fit):
        found = findings.derived(delta.derive(fitted.model, expressions, scale), scale)
    else:
        from esurge_py.output.posterior_files import derived

        found = derived(fitted.model, expressions, scale)
    return _kept(fitted, f"derive {tuple(expressions)} {scale}", found)


def predict(fitted: Fitted, at: Sequence[str]) -> Finding:
    table, notes = prediction.predict(fitted.fit, at)
    return _kept(fitted, f"predict {tuple(at)}", findings.predicted(table, [str(note) for note in notes]))


def profile(fitted: Fitted, parameters: Sequence[str], level: float, reporter: Reporter) -> Finding:
    level = Analysing(level=level).level
    table, lowest = profiling.profile(fitted.fit, parameters, level, reporter.task("Profiling"))
    found = findings.profiled(table, level, lowest if lowest < fitted.fit.deviance else None)
    return _kept(fitted, f"profile {tuple(parameters)} {level}", found)


def decode(fitted: Fitted) -> Finding:
    data, paths, probabilities = decoding.decode(fitted.fit)
    logs = decoding.log_probabilities(fitted.fit)
    return _kept(fitted, "decode", findings.decoded(fitted.fit.design, data, paths, probabilities, logs))


def posthoc(fitted: Fitted, parameters: str, covariates: Path | InMemory, options: Regressing) -> Finding:
    alpha, ridge, drop_boundary = options.alpha if options.backward else 1.0, options.ridge, options.drop_boundary
    derived = delta.derive(fitted.fit, [parameters], "logit")
    if (abs(derived.jacobian[:, len(fitted.fit.parametric.x) :]) > 1e-6).any():
        raise InputError(
            "these estimates are shrunken by a random effect or a smooth, which would bias a regression on them. "
            "Put the covariate in the model, as in i+t*x(rain)+random(t), or regress those of fixed effects."
        )
    problem = regression.set_up(derived, covariates, ridge, drop_boundary)
    steps = regression.backward(problem.response, problem.covariance, problem.covariates, alpha)
    key = f"posthoc {parameters} {covariates.name} {alpha} {ridge} {drop_boundary}"
    return _kept(fitted, key, findings.regressions(problem, steps, ridge))
