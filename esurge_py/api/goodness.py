"""Goodness of fit: U-CARE's tests of the data, and simulation from a fit or posterior."""

from dataclasses import replace
from typing import Any

from esurge_py.analysis.bootstrap import bootstrap
from esurge_py.analysis.ucare.totals import run_tests, why_unsuited
from esurge_py.api.fitted import Fitted
from esurge_py.api.inputs import read, without_effect
from esurge_py.api.options import GofOptions, ReadOptions, Testing
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError, Note
from esurge_py.base.options import part
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import family_named, family_of
from esurge_py.families.request import resolve
from esurge_py.fitting.result import Fit
from esurge_py.output import findings
from esurge_py.output.findings import Finding

_REPLICATES = 200


def gof(source: Any, options: GofOptions, reporter: Reporter) -> list[Finding]:
    """`source` is data, or a `Fitted`, which keeps the findings."""
    testing = part(options, Testing)
    choices = (testing.single_state, testing.by_cohort, testing.pool_groups)
    if not isinstance(source, Fitted):
        if testing.bootstrap:
            raise InputError("--bootstrap needs a model. Fit one, and give that in place of the data.")
        if (family := family_named(options.pattern)) and family.of_sites:
            raise InputError(
                "U-CARE's tests are for marked animals. Fit the model, and give its .json to 'esurge gof'."
            )
        data = read(source, options, reporter)
        if family and not data.notation.why_no_ucare:
            spec = resolve(ModelOptions(pattern=options.pattern, intervals=options.intervals), data)
            if reason := family.why_no_ucare(spec):
                raise InputError(
                    f"U-CARE's tests do not suit the {family.name} template: {reason}. Fit the model, and give its "
                    ".json to 'esurge gof'."
                )
        return [findings.ucare(run_tests(data, *choices))]
    # Scripts may pass these flags along, so they must not be refused.
    remedy = "A fit brings its own data. To read them otherwise, give the data."
    if text := without_effect(options, ReadOptions, remedy):
        reporter.tell([Note(text, warning=True)])
    reporter.tell(source.cautions())
    if not isinstance(source.model, Fit):
        return [predictive_checks(source, testing.bootstrap or _REPLICATES, testing.seed, reporter)]
    fit, found = source.model, {}
    if reason := why_unsuited(fit.design, fit.data, testing.single_state):
        reporter.tell([Note(f"U-CARE's tests are left out: {reason}.")])
    else:
        found[f"ucare {choices}"] = findings.ucare(
            run_tests(replace(fit.data, intervals=fit.design.spec.intervals), *choices)
        )
    if reason := family_of(fit.design.spec).why_no_bootstrap:
        raise InputError(f"there is no test of fit for this model: {reason}. Compare it with a richer model instead.")
    if testing.bootstrap != 0:
        result = bootstrap(
            fit, testing.bootstrap or _REPLICATES, testing.seed, reporter.task("Refitting simulated data")
        )
        found["bootstrap"] = findings.bootstrapped(fit, result, testing.seed)
    source.keep({key: finding.section for key, finding in found.items()})
    return list(found.values())


def predictive_checks(fitted: Fitted, count: int, seed: int, reporter: Reporter) -> Finding:
    from esurge_py.output.posterior_files import predictive

    assert not isinstance(fitted.model, Fit)
    if reason := family_of(fitted.model.design.spec).why_no_bootstrap:
        raise InputError(f"there are no predictive checks for this model: {reason}.")
    replicates = fitted.model.replicates(count, seed, reporter.task("Simulating predictive checks"))
    found = predictive(fitted.model, replicates)
    fitted.keep({"checks": found.section})
    return found
