"""Doubts about studies from esurge-py 0.1, whose files do not say in which order they number the betas."""

from pathlib import Path

from esurge_py.base.errors import Note
from esurge_py.design.model import Beta, Design
from esurge_py.language.conditioning import FIRST_OCCASION

_OLD_IMPORT = "# Imported from E-SURGE. Fit these models"


def _moved(design: Design) -> list[Beta]:
    """The betas whose place in E-SURGE's order is not their place step by step."""
    return [design.betas[index] for place, index in enumerate(design.order) if place != index]


def import_doubts(study_text: str, design: Design) -> list[Note]:
    """That release's `import` took fixed betas step by step, and conditionality 1 for first-occasion."""
    if not study_text.startswith(_OLD_IMPORT):
        return []
    settings = [text.partition("=")[0] for text in (*design.spec.fix, *design.spec.fix_beta)]
    if any(beta.key in settings for beta in _moved(design)):
        risk = "fixed the wrong beta, as it numbered random effects within their steps"
    elif design.spec.condition is FIRST_OCCASION:
        risk = "chosen the wrong conditioning"
    else:
        return []
    text = (
        f"esurge-py 0.1 imported this study, and may have {risk}. Run 'esurge import' again; or, if the model is "
        "as you mean it, delete the study's first line."
    )
    return [Note(text, warning=True, flag="old import")]


def ivfv_doubts(design: Design, evaluated: bool, record: Path) -> list[Note]:
    """For a design that keeps the reading of its IVFV file under which `record` was fitted.

    Initial values alone do not change a fitted model, so they raise no doubt.
    """
    if not evaluated and not any(beta.fixed for beta in _moved(design)):
        return []
    text = (
        f"esurge-py 0.1 fitted this with {design.spec.origins['ivfv']} read step by step, and that reading is kept. "
        "E-SURGE puts random effects after all the steps of their kind. If the file is E-SURGE's, delete "
        f"{record}. Otherwise move the lines of the random effects to the end of their section."
    )
    return [Note(text, warning=True, flag="old IVFV order")]
