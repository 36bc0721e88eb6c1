"""The built-in patterns, for a user who wants to edit one."""

from esurge_py.base.errors import listing
from esurge_py.base.shell import command_line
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
        flags = [(f"--{kind}", sentence) for kind, sentences in chosen.sentences.items() for sentence in sentences]
        if family.conditioning is not FIRST_CAPTURE:
            flags.append(("--conditioning", family.conditioning.name))
        flags += [("--shortcut", f"{short}={phrase}") for short, phrase in chosen.shortcuts.items()]
        flags += [("--fix", fixed) for fixed in chosen.fix]
        switches = {"--abundance": family.abundance, "--lead-in": family.notation.lead_in}
        words = [word for flag in flags for word in flag] + [switch for switch, on in switches.items() if on]
        advice = f"To fit it as the template does, add: {command_line(words)}"
    return format_patterns(chosen.patterns), f"States: {listing(chosen.states, 30)}.\n{advice}"
