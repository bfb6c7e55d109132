"""The command ``sms``: arguments in, a library call, a message out.

Each command is a function in a module of this package, listed in `SECTIONS`. These modules import
the library inside their functions, so that ``sms --help`` is quick.
"""

import atexit
import gc
import inspect
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import sms
from sms.cli import (
    advice,
    assess,
    check,
    convert,
    demo,
    diagnostics,
    diet,
    examples,
    export,
    fitting,
    length_based,
    refpoints,
    report,
    sampling,
    spict,
)
from sms.cli.common import reported

Command = Callable[..., None]

EXAMPLES: dict[str, Command] = {
    "diet": examples.diet,
    "datalimited": examples.datalimited,
    "selectivity": examples.selectivity,
    "icelandic-cod": examples.icelandic_cod,
}

# As ``sms --help`` shows them. A line must fit in 80 columns beside the longest name.
SECTIONS: dict[str, dict[str, tuple[Command | dict[str, Command], str]]] = {
    "Commands to start with": {
        "demo": (demo.demo, "Run the whole chain on a simulated sea."),
        "example": (EXAMPLES, "Write a worked example of another method."),
        "check": (check.check, "Validate and summarise an SMS run or a stock."),
        "report": (report.report, "Write one HTML page on one or more results."),
    },
    "The SMS model": {
        "fit": (fitting.fit, "Fit the model to a run."),
        "evaluate": (fitting.evaluate, "Give the outputs of a fit at given parameters."),
        "export-m": (export.export_m, "Write natural mortality for an assessment."),
        "sample": (sampling.sample, "Sample the posterior of a fit."),
        "convert": (convert.convert, "Convert a run between the SMS and tidy formats."),
    },
    "Diets": {
        "diet": (diet.diet, "Compile diets from raw stomach samples."),
        "replace-diet": (diet.replace_diet, "Put compiled diets into a copy of a run."),
        "size-ranges": (diet.size_ranges, "Estimate each predator's range of prey sizes."),
    },
    "Assessment": {
        "assess": (assess.assess, "Assess one stock, or substocks, with SAM."),
        "selectivity": (sampling.selectivity, "Assess with domed and flat-topped selectivity."),
    },
    "Data-limited methods": {
        "lbi": (length_based.lbi, "Give the length-based indicators."),
        "mlz": (length_based.mlz, "Estimate total mortality from mean length."),
        "lbspr": (length_based.lbspr, "Estimate the spawning potential ratio from lengths."),
        "spict": (spict.spict, "Fit the surplus production model SPiCT."),
    },
    "Diagnostics of a fit": {
        "retro": (diagnostics.retro, "Refit without the last years; give Mohn's rho."),
        "jitter": (diagnostics.jitter, "Refit from scattered starting values."),
        "selftest": (diagnostics.selftest, "Refit data simulated from the fit."),
        "profile": (diagnostics.profile, "Profile the likelihood of a parameter."),
        "leave-out": (diagnostics.leave_out, "Refit without each survey or set of stomachs."),
    },
    "Advice": {
        "forecast": (advice.forecast, "Forecast an SMS fit or an assessment."),
        "mse": (advice.mse, "Test harvest rules on an SMS fit."),
        "fmsy": (advice.fmsy, "Find the multispecies F_MSY of an SMS fit."),
        "refpoints": (refpoints.refpoints, "Give the ICES reference points of a stock."),
    },
}
COMMANDS = {name: work for section in SECTIONS.values() for name, (work, _) in section.items()}

_EXAMPLE_HELP = """Write a worked example. None needs data or a network.

Example: sms example diet
"""


class _Sectioned(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, section in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), own[1]) for name, own in section.items()])


def _add(group: typer.Typer, name: str, work: Command | dict[str, Command]) -> None:
    if isinstance(work, dict):
        inner = typer.Typer(no_args_is_help=True, help=_EXAMPLE_HELP, rich_markup_mode=None)
        for entry in work.items():
            _add(inner, *entry)
        group.add_typer(inner, name=name)
        return
    # A backspace keeps the paragraph after it unwrapped, so that the example can be pasted.
    text = (inspect.getdoc(work) or "").replace("Example:", "\b\nExample:")
    group.command(name, help=text)(reported(work))


app = typer.Typer(
    cls=_Sectioned,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _work in COMMANDS.items():
    _add(app, _name, _work)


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
    written and marked. 'sms COMMAND --help' gives a command's options and an example.

    Example: sms demo
    """


def main() -> None:
    """Run the command line."""
    # The libraries make many objects that live to the end, and searching them for garbage, now and
    # at exit, costs a twentieth of a fit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A termination request cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # So does a closed terminal, unless nohup has asked for that to be ignored.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a redirected Windows console cannot encode every name
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="sms")
