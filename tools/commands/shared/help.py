"""The layout of --help: commands under what a user wants to do, and options under what they describe."""

from collections.abc import Iterable
from typing import Any

import click

RAW = ("--cfg", "--port", "--board", "--lanes", "--iq-order", "--bits", "--real", "--reordered", "--msb-toggled")
COMB = ("--comb", "--radio", "--tones", "--bandwidth", "--sample-format")
IMU = ("--acc-unit", "--gyro-unit", "--time-unit", "--gyro", "--mounting")
_OWN = "Options"
_LEARNING_SECTIONS = {
    "Testing": ("--seed", "--folds", "--tested-folds", "--simulated"),
    "For one task or method": ("--epochs", "--width", "--augment", "--loss", "--weights", "--tsfresh", "--input"),
}
_SECTIONS = {
    "Live page": ("--page", "--password-file", "--certificate", "--key", "--page-name"),
    "Output": ("--json", "--plot", "--wav", "--output", "--force"),
}
_SOURCE_SECTIONS = {
    "Radars that chirp, and their captures": RAW,
    "The comb radar": COMB,
    "Arrays, tables and CW radars": ("--sample-rate", "--carrier", "--array", "--axes", "--range-axis", "--columns"),
    "IMUs": IMU,
}


class Sectioned(click.Command):
    """`hides` names options that cannot apply to this command. They are still accepted."""

    def __init__(self, *arguments: Any, hides: Iterable[str] = (), **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        for option in self.params:
            if isinstance(option, click.Option) and set(hides) & set(option.opts):
                option.hidden = True

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        own = {flag for option in self.params for flag in option.opts}
        sections = (_LEARNING_SECTIONS if "--folds" in own else {}) | _SECTIONS
        sections |= _SOURCE_SECTIONS if "--lanes" in own else {}
        rows: dict[str, list[tuple[str, str]]] = {title: [] for title in (_OWN, *sections)}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                title = next((title for title, flags in sections.items() if set(flags) & set(option.opts)), _OWN)
                rows[title].append(row)
        for title, listed in rows.items():
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)


class ByPurpose(click.Group):
    """Lists its commands under headings, each with the whole first line of its help."""

    def __init__(
        self, *arguments: Any, purposes: dict[str, list[click.Command]] | None = None, **settings: Any
    ) -> None:
        super().__init__(*arguments, **settings)
        self._purposes = purposes or {}
        for commands in self._purposes.values():
            for command in commands:
                self.add_command(command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in (self._purposes or {"Commands": list(self.commands.values())}).items():
            with formatter.section(title):
                formatter.write_dl([(str(each.name), (each.help or "").partition("\n")[0]) for each in commands])
