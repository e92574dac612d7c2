"""``daskgraph cluster``: print and try profiles."""

from typing import Any

import click

from daskgraph._cluster.builtin import KINDS, builtin_path

_profile_argument = click.argument("profile")
_set_option = click.option(
    "--set",
    "assignments",
    metavar="KEY=VALUE",
    multiple=True,
    help="Override a key of the profile. VALUE is YAML. May be repeated.",
)


@click.group()
def cluster() -> None:
    """Print and try the profiles that start clusters.

    A PROFILE is local, slurm, pbs or the path of a YAML file.
    """


@cluster.command("profile")
@click.argument("name", type=click.Choice(KINDS))
def print_profile(name: str) -> None:
    """Print a built-in profile, to copy and edit."""
    click.echo(builtin_path(name).read_text("utf-8"), nl=False)


@cluster.command()
@_profile_argument
@_set_option
def script(profile: str, assignments: tuple[str, ...]) -> None:
    """Print the job script of PROFILE, and submit nothing."""
    from daskgraph._cluster.jobs import job_script
    from daskgraph._cluster.profile import load_profile

    click.echo(job_script(load_profile(profile, _overrides(assignments))), nl=False)


@cluster.command()
@_profile_argument
@_set_option
def check(profile: str, assignments: tuple[str, ...]) -> None:
    """Submit one job of PROFILE and check its connection, versions and kernels."""
    from daskgraph._cluster.check import check_cluster
    from daskgraph._cluster.launch import launch

    with launch(profile, **_overrides(assignments) | {"jobs": 1}) as client:
        for line in check_cluster(client):
            click.echo(line)


def _overrides(assignments: tuple[str, ...]) -> dict[str, Any]:
    from daskgraph._cluster.profile import parse_yaml

    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise click.BadParameter(f"{assignment!r} is not KEY=VALUE", param_hint="--set")
        overrides[key] = parse_yaml(value, f"the value of {key}")
    return overrides
