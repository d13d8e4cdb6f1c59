"""The argument parser of `oisl`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from oisl_core.about import NAME, __version__
from oisl_core.cli.options import VARY_SYNTAX, add_scenario_options
from oisl_core.cli.output import add_output_options


def parse_arguments(tokens: Sequence[str]) -> argparse.Namespace:
    """Parse the command line `tokens`. The result's `command` is the command's name."""
    return _build_parser().parse_args(_join_negative_coordinates(tokens))


def _join_negative_coordinates(tokens: Sequence[str]) -> list[str]:
    """Rewrite `--from -33.9,151.2` as `--from=-33.9,151.2`, whose value argparse would otherwise parse as an option."""
    joined: list[str] = []
    for token in tokens:
        if joined[-1:] in (["--from"], ["--to"]) and re.match("-[0-9]", token):
            joined[-1] += f"={token}"
        else:
            joined.append(token)
    return joined


def _build_parser() -> argparse.ArgumentParser:
    # No abbreviations: a later flag could make one ambiguous, and break a script that relies on it.
    parser = argparse.ArgumentParser(
        prog="oisl", description=f"{NAME}: laser links between satellites.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"{NAME} {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(name: str, description: str) -> argparse.ArgumentParser:
        command = subparsers.add_parser(name, help=description, description=description, allow_abbrev=False)
        command.set_defaults(command=name)
        add_output_options(command)
        return command

    def add_analysis(name: str, description: str) -> argparse.ArgumentParser:
        command = add_command(name, description)
        add_scenario_options(command)
        command.add_argument("--save", type=Path, metavar="FILE", help="write the session")
        return command

    link = add_analysis("link", "the results and the budget of one link")
    link.add_argument("--monte-carlo", action="store_true", help="check them against random samples")
    add_analysis("relay", "the hop table and the minimum hop count that meets the deadline")
    sweep = add_analysis("sweep", "a link's or a network's results over a range of values, as CSV")
    sweep.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar=VARY_SYNTAX,
        help="as in tx.frequency=50THz:400THz:100; repeat it for a grid",
    )
    solve = add_analysis("solve", "the values of one parameter at which a result meets a target")
    solve.add_argument("--for", dest="key", required=True, metavar="KEY", help="the parameter to find")
    goal = solve.add_mutually_exclusive_group(required=True)
    goal.add_argument("--target", metavar="RESULT=VALUE", help="as in margin_db=3dB or outage=1e-6")
    goal.add_argument("--maximize", metavar="RESULT")
    goal.add_argument("--minimize", metavar="RESULT")
    solve.add_argument("--between", metavar="LOW:HIGH", help="search here, and not the whole allowed range")
    batch = add_analysis("batch", "the results of each row of a spreadsheet, as CSV")
    source = batch.add_mutually_exclusive_group(required=True)
    source.add_argument("cases", nargs="?", type=Path, metavar="CASES", help="CSV, .xlsx, .xls or .ods")
    source.add_argument("--template", action="store_true", help="give a spreadsheet to start from")
    for command in (sweep, batch):
        command.add_argument(
            "--results",
            action="extend",
            type=lambda text: text.split(","),
            default=[],
            metavar="A,B",
            help="compute only these results, as in margin,outage; may be repeated",
        )
    for command in (link, sweep, solve, batch):
        command.set_defaults(is_one_way=True)
    jitter = add_analysis("jitter", "fit a record of pointing errors")
    jitter.add_argument("record", type=Path, metavar="RECORD", help="CSV, .xlsx, .xls or .ods")
    jitter.add_argument("--unit", help="of the angles, if the file states none: urad, arcsec, deg…")
    jitter.add_argument("--sample-rate", metavar="RATE", help="for a record with no times, as in 2kHz")
    jitter.add_argument("--use", choices=("record", "fit"), default="record", help="what --save uses (default: record)")
    for name, description in (
        ("orbit", "one pair of satellites over time"),
        ("route", "the route through a constellation, at an instant or over time"),
        ("envelope", "what a terminal in a constellation must withstand"),
        ("sun", "the Sun outages on each date of a year"),
        ("capacity", "the traffic that a constellation carries between ground stations"),
    ):
        _add_orbit_options(add_analysis(name, description))
    size = add_analysis("size", "the smallest Walker grid that meets the requirements")
    size.add_argument("--planes", metavar="FIRST:LAST", help="the range of planes, as in 4:12")
    size.add_argument("--per-plane", metavar="FIRST:LAST", help="the range of satellites per plane, as in 8:24")
    size.add_argument(
        "--exclude-gaps", action="store_true", help="reject a grid that leaves a station uncovered between the instants"
    )
    _add_check_options(size)
    _add_check_options(add_analysis("check", "the design against its requirements"))
    add_command("parameters", "every parameter, with its default and bounds")
    presets = add_command("presets", "the terminals that --preset knows")
    presets.add_argument("name", nargs="?", help="show this one's values and their sources")
    return parser


def _add_orbit_options(parser: argparse.ArgumentParser) -> None:
    """Add the options for satellite files, endpoints and time."""
    help_text = "TLE or OMM elements, or OEM or STK ephemerides; with none, the session's satellites"
    parser.add_argument("catalogue", nargs="*", type=Path, metavar="FILE", help=help_text)
    parser.add_argument(
        "--from", dest="source", metavar="SAT", help="a number or name; for a route, also '14.6N 121.0E'"
    )
    parser.add_argument("--to", dest="destination", metavar="SAT")
    parser.add_argument("--at", metavar="TIME", help="UTC, as in 2026-04-27T11:00:00Z")
    parser.add_argument("--duration", metavar="T", help="how long to follow it, as in 90min or 1d")
    parser.add_argument("--step", metavar="T", help="between samples, as in 10s")


def _add_check_options(parser: argparse.ArgumentParser) -> None:
    """Add --require and the options that select the satellites."""
    parser.add_argument(
        "--require",
        action="append",
        default=[],
        metavar="TEXT",
        help="one more requirement, as in 'mean_irradiance >= 25 uW/m2'; may be repeated",
    )
    _add_orbit_options(parser)
