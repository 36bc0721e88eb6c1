"""The built-in patterns, for a user who wants to edit one."""

from esurge_py.base.errors import listing
from esurge_py.base.shell import command_line, flags
from esurge_py.families import registry
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import FIRST_CAPTURE
from esurge_py.language.gepat import format_patterns


def catalogue() -> str:
    return "\n".join(f"  {known.name:<18}{known.description}" for known in registry.TEMPLATES.values())


def pattern_file(name: str) -> tuple[str, str]:
    """The text of the .pat file, and what else it takes to get the template's model from that."""
    family, chosen = registry.built_in(name), registry.template(name)
    if chosen.arrangement != Arrangement() or (family.kind and not family.of_sites):
        advice = (
            f"The template does more than a pattern file can say, so this file alone gives another model. Fit with "
            f"--pattern {name}, and change it with --vary and --fix."
        )
    else:
        conditioning = None if family.conditioning is FIRST_CAPTURE else family.conditioning.name
        shortcuts = [f"{short}={phrase}" for short, phrase in chosen.shortcuts.items()]
        words = flags({**chosen.sentences, "conditioning": conditioning, "shortcut": shortcuts, "fix": chosen.fix})
        words += flags({"abundance": family.abundance, "lead_in": family.notation.lead_in})
        advice = f"To fit it as the template does, add: {command_line(words)}"
    return format_patterns(chosen.patterns), f"States: {listing(chosen.states, 30)}.\n{advice}"
