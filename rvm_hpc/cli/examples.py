"""`rvm-hpc examples`."""

import tomllib

import click

from rvm_hpc import examples


@click.command("examples")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the bundled cases, or print one to start from.

    To begin a case of your own: rvm-hpc examples weibel > mine.toml
    """
    if name is not None:
        from rvm_hpc.case.reading import example_text

        # As bytes, so that a redirected copy is UTF-8 whatever the locale.
        click.echo(example_text(name).encode(), nl=False)
        return
    from rvm_hpc.analysis.tables import aligned

    titles = {example: tomllib.loads(examples.text(example)).get("title", "") for example in examples.names()}
    click.echo(aligned(titles.items()))
