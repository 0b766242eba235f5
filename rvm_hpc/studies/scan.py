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
LONGEST_NAME = 120  # of a member's folder, in characters

Runner = Callable[[Case, Path], None]  # runs a case to its end, in a directory


@dataclass
class Member:
    """One run of a scan or of a verification."""

    settings: dict[str, str]  # each varied key's value, as it was typed
    directory: Path
    case: Case | None = None  # None if those values make no valid case
    failure: str | None = None  # why it was refused, or why it failed
    has_begun: bool = False  # False if it was refused, and so has written nothing

    @property
    def label(self) -> str:
        return ", ".join(f"{key} = {text}" for key, text in self.settings.items())


def split_at_commas(listed: str) -> list[str] | None:
    """A comma inside brackets or quotes belongs to its entry. None if an entry is empty or left open."""
    entries, depth = [""], 0  # the depth in brackets
    # A token is a whole quoted text, or else one character.
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", listed, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and not depth:
            entries.append("")
        else:
            entries[-1] += token
    entries = [entry.strip() for entry in entries]
    return entries if all(entries) and not depth else None


def parse_variation(variation: str) -> tuple[str, list[str]]:
    """The key and the values of KEY=A,B,C."""
    key, _, listed = (part.strip() for part in variation.partition("="))
    if not (values := split_at_commas(listed)) or not key:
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
    """A name that any file system and shell can take, from text like "space.points=[8, 4],physics.c=2".

    Lists of counts become 8x4. If anything else must be replaced or cut, a checksum keeps the name distinct.
    """
    readable = re.sub(r"\[([\d, ]+)\]", lambda counts: counts[1].replace(" ", "").replace(",", "x"), settings)
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", readable)[:LONGEST_NAME]
    return safe if safe == readable else f"{safe}-{zlib.crc32(settings.encode(errors='replace')):08x}"


def run_members(members: Sequence[Member], runner: Runner, failure_level: int = logging.WARNING) -> None:
    """Collective. Run each member in turn. One that fails gets its `failure`, and the rest go on."""
    for place, member in enumerate(members, 1):
        logger.info("Run %d of %d: %s", place, len(members), member.label)
        try:
            if member.case:
                runner(member.case, member.directory)
                member.has_begun = True
        except (CaseError, RunError) as error:
            member.failure, member.has_begun = str(error), isinstance(error, RunError)
        if member.failure:
            logger.log(failure_level, "This run failed, and the rest go on. %s", member.failure)
