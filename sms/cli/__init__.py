"""The command ``sms``: arguments in, a library call, a message out.

Each command is a function in a module of this package, listed in `COMMANDS`. These modules import
the library inside their functions, so that ``sms --help`` is quick.
"""

import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import sms
from sms.cli import (
    advice,
    assess,
    check,
    convert,
    demo,
    diagnostics,
    diet,
    export,
    fitting,
    length_based,
    refpoints,
    report,
    sampling,
    spict,
)
from sms.cli.common import reported

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "check": check.check,
    "fit": fitting.fit,
    "evaluate": fitting.evaluate,
    "export-m": export.export_m,
    "assess": assess.assess,
    "retro": diagnostics.retro,
    "jitter": diagnostics.jitter,
    "selftest": diagnostics.selftest,
    "profile": diagnostics.profile,
    "leave-out": diagnostics.leave_out,
    "report": report.report,
    "diet": diet.diet,
    "diet-example": diet.diet_example,
    "replace-diet": diet.replace_diet,
    "size-ranges": diet.size_ranges,
    "forecast": advice.forecast,
    "mse": advice.mse,
    "fmsy": advice.fmsy,
    "refpoints": refpoints.refpoints,
    "icelandic-cod": advice.icelandic_cod,
    "sample": sampling.sample,
    "selectivity": sampling.selectivity,
    "lbi": length_based.lbi,
    "mlz": length_based.mlz,
    "lbspr": length_based.lbspr,
    "spict": spict.spict,
    "datalimited-example": spict.datalimited_example,
    "convert": convert.convert,
}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _function in COMMANDS.items():
    app.command(_name)(reported(_function))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sms {sms.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Multispecies stock assessment: from stomach samples to natural mortality and advice.

    Exit status: 0 done; 2 bad input or usage; 3 a fit that did not converge, with its results
    written and marked.

    Example: sms demo -o demo
    """


def main() -> None:
    """Run the command line."""
    # A termination request cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a redirected Windows console cannot encode every name
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="sms")
