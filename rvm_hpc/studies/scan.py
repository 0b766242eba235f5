"""A scan: one run for each combination of the values of some keys."""

import itertools
import logging
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rvm_hpc.case import Case, load_case
from rvm_hpc.case.overrides import parse_settings
from rvm_hpc.errors import CaseError, RunError

logger = logging.getLogger(__name__)

MOST_MEMBERS = 10_000
LONGEST_NAME = 120

Runner = Callable[[Case, Path], None]


@dataclass
class Member:
    settings: dict[str, str]  # each varied key's value, as it was typed
    directory: Path
    case: Case | None = None
    failure: str | None = None

    @property
    def label(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.settings.items())


def parse_variation(variation: str) -> tuple[str, list[str]]:
    """The key and the values of KEY=A,B,C. A comma inside brackets or quotes belongs to its value."""
    key, _, listed = (part.strip() for part in variation.partition("="))
    values, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", listed, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    values = [value.strip() for value in values]
    if depth or not key or not all(values):
        raise CaseError(
            f"--vary {variation!r} is not KEY=A,B,C. Write physics.c=1,2,5 or 'space.points=[16],[32]', say."
        )
    if len(set(values)) < len(values):
        raise CaseError(f"--vary {key} lists a value twice. Give each once.")
    return key, values


def plan(base: Case, variations: Sequence[str], directory: Path) -> list[Member]:
    """Every combination, the last key changing fastest. Raises `CaseError` if none is a valid case."""
    keys, lists = zip(*map(parse_variation, variations), strict=True)
    if len(set(keys)) < len(keys):
        raise CaseError("--vary names one key twice. List all its values in one --vary.")
    combinations = list(itertools.islice(itertools.product(*lists), MOST_MEMBERS + 1))
    if len(combinations) > MOST_MEMBERS:
        raise CaseError(f"--vary makes over {MOST_MEMBERS} combinations. Give fewer values.")
    members = []
    for texts in combinations:
        typed = [f"{key}={text}" for key, text in zip(keys, texts, strict=True)]
        member = Member(dict(zip(keys, texts, strict=True)), directory / folder_name(",".join(typed)))
        try:
            member.case = load_case(base, parse_settings(typed))
        except CaseError as error:
            member.failure = str(error)
        members.append(member)
    if all(member.failure for member in members):
        raise CaseError(str(members[0].failure))
    return members


def folder_name(settings: str) -> str:
    """The settings themselves if any file system and shell can take them, or else made distinct by a sum."""
    readable = re.sub(r"\[([\d, ]+)\]", lambda counts: counts[1].replace(" ", "").replace(",", "x"), settings)
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", readable)[:LONGEST_NAME]
    return safe if safe == readable else f"{safe}-{zlib.crc32(settings.encode(errors='replace')):08x}"


def run_members(members: Sequence[Member], runner: Runner, failure_level: int = logging.WARNING) -> None:
    """Collective. A member that fails is noted and passed over."""
    for place, member in enumerate(members, 1):
        logger.info("Run %d of %d: %s", place, len(members), member.label)
        try:
            if member.case:
                runner(member.case, member.directory)
        except (CaseError, RunError) as error:
            member.failure = str(error)
        if member.failure:
            logger.log(failure_level, "This run failed, and the rest go on. %s", member.failure)
