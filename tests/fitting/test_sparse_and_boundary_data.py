import pandas as pd
import pytest

from tests.design.animals import fit, marked


def test_huggins_gives_no_abundance_without_recaptures():
    found = fit(pd.DataFrame({"ch": ["1000", "0100", "0010", "0001"], "freq": [10, 9, 8, 7]}), pattern="huggins")
    assert "unbounded abundance" in found.health.flag.tolist()
    assert found.abundance.status.tolist() == ["not estimable"]
    assert found.abundance.estimate.isna().all()


def test_growth_without_recruits_is_held_at_survival():
    data = marked()
    data = data[~data.ch.str.startswith("000")]
    growth, recruitment = (fit(data, f"{name}=t", pattern="pradel") for name in ("growth", "recruitment"))
    assert "no recruitment" in growth.health.flag.tolist()
    assert growth.deviance == pytest.approx(recruitment.deviance, abs=1e-3)
    values = growth.estimates.groupby("label").estimate.last()
    assert values["Growth"] == pytest.approx(values["Survival"], abs=1e-4)


def test_the_sparse_route_to_the_rank_finds_the_last_product_of_a_cjs_model(monkeypatch):
    monkeypatch.setattr("esurge_py.fitting.rank._DENSE_BETAS", 3)
    found = fit(marked(), "survival=t", "detection=t")
    assert found.rank == 2 * 5 - 3
    lost = found.estimates[found.estimates.status == "not estimable"]
    assert list(zip(lost.label, lost.time, strict=True)) == [("Survival", 4), ("Detection", 5)]


def test_a_covariate_of_zeros_changes_nothing_but_is_named():
    plain = fit(marked(), "survival=i+xind(mass)")
    padded = fit(marked().assign(z=0.0), "survival=i+xind(mass)+xind(z)")
    assert (padded.rank, padded.deviance) == (3, pytest.approx(plain.deviance))
    assert padded.betas.term[padded.betas.status == "not estimable"].tolist() == ["xind(z)"]


def test_a_profile_away_from_the_minimum_reports_the_lower_deviance():
    notes = fit(marked(), evaluate=True).profile("Detection").attrs["notes"]
    (note,) = [note for note in notes if note.startswith("A lower deviance")]
    assert float(note.split(", ")[1]) == pytest.approx(fit(marked()).deviance, abs=1)
