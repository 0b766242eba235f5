"""Arguments that several commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from rvm_hpc.cli.ranks import Ranks


def takes_case(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the argument CASE and the option --set, and pass it the loaded `case`."""

    @click.argument("source", metavar="CASE")
    @click.option(
        "--set",
        "settings",
        metavar="KEY=VALUE",
        multiple=True,
        help="Change one key of the case, as in physics.c=10. May be repeated.",
    )
    @functools.wraps(function)
    def with_case(*arguments: Any, source: str, settings: tuple[str, ...], **options: Any) -> Any:
        from rvm_hpc.case import load_case, parse_setting

        # The file may be missing on one node only.
        with click.get_current_context().ensure_object(Ranks).together():
            case = load_case(source, dict(map(parse_setting, settings)))
        return function(*arguments, case=case, **options)

    return with_case
