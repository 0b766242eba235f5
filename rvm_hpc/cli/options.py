"""Arguments that several commands share."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rvm_hpc.analysis.plots.choices import FORMATS, STYLES, UNITS
from rvm_hpc.cli.ranks import Ranks


class UserPath(click.Path):
    """A path that may start with ~, which a shell leaves alone in quotes and in --output=~/runs."""

    def __init__(self, file_okay: bool = True) -> None:
        super().__init__(file_okay=file_okay, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.path.expanduser(value))  # noqa: PTH111, since Path would expand ./~ too
        # A ~ that is still there is part of a name. An absolute path keeps later code from expanding it.
        return super().convert(path.absolute() if str(path).startswith("~") else path, param, ctx)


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
        from rvm_hpc.case import load_case
        from rvm_hpc.case.overrides import parse_settings

        # If the file is missing on one node only, the ranks of the others must fail too.
        with click.get_current_context().ensure_object(Ranks).together():
            case = load_case(source, parse_settings(settings))
        return function(*arguments, case=case, **options)

    return with_case


def directory_option(default: str) -> Any:
    kind = UserPath(file_okay=False)
    return click.option(
        "-o", "--output", "directory", metavar="DIR", type=kind, help=f"By default {default}."
    )


def _read_mode(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.strip("[]() ").split(",")))
    except ValueError:
        raise click.BadParameter(f"{text!r} should be one whole number per axis, as in 1 or 1,2.") from None


def mode_option(default: str | None) -> Any:
    return click.option(
        "--mode",
        metavar="M",
        default=default,
        callback=_read_mode,
        help=f"Wavelengths along x, or along each axis (1,2). [default: {default or 'the strongest'}]",
    )


format_option = click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="png",
    show_default=True,
    help="Of the figures.",
)


def look_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command that draws the options --units and --style, and pass it both as `look`."""

    @click.option(
        "--units",
        type=click.Choice(UNITS, case_sensitive=False),
        default=UNITS[0],
        show_default=True,
        help="Of the figures, if the case has [units].",
    )
    @click.option(
        "--style",
        type=click.Choice(STYLES, case_sensitive=False),
        default=STYLES[0],
        show_default=True,
        help="For print, a figure fits one column of a journal, or two.",
    )
    @functools.wraps(function)
    def with_look(*arguments: Any, units: str, style: str, **options: Any) -> Any:
        return function(*arguments, look={"units": units, "style": style}, **options)

    return with_look
