"""The public interface as lines of text, and its record in interface.txt.

``python -m tests.interface`` records additions. It refuses a change that breaks a recorded use.
"""

import dataclasses
import enum
import functools
import inspect
import re
import sys
import typing
from importlib import import_module
from pathlib import Path

import typer

from sms.cli import app

RECORD = Path(__file__).with_name("interface.txt")
PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEADER = """\
# The public interface. Record additions with: python -m tests.interface
# An argument has its position, or "keyword", and then "required" or its default.
"""

# The classes that users call. The constructors of all others are internal.
CONSTRUCTED = {"Handover", "Inputs", "Model", "Prior", "Rules", "Run", "Settings"}

# Settings that come as a file or as keywords, and whose classes are not public.
SETTINGS = {
    "options.toml": "sms.model.inputs.options:Options",
    "rules": "sms.diet.rules:Rules",
    "plan": "sms.advice.multispecies.plan:Plan",
    "plan of a stock": "sms.advice.multispecies.plan:StockPlan",
    "short-term plan": "sms.advice.short_term.plan:Plan",
    "reference_points": "sms.advice.refpoints.settings:Settings",
    "icelandic_cod": "sms.advice.iceland:_Settings",
}


def listed():
    """The names that docs/api.md lists, by module."""
    rows = re.findall(r"^\| `(sms[\w.]*)` \|([^|]*)\|", PAGE.read_text(encoding="utf-8"), re.M)
    return {module: re.findall(r"`(\w+)`", names) for module, names in rows}


def commands(command=None, name=""):
    """Each command with its words after ``sms``, which itself comes first."""
    command = command or typer.main.get_command(app)
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}".strip())


def current():
    """What each part of the interface is now, by a name that says where it is."""
    found = {}
    for module in listed():
        home = import_module(module)
        for name in sorted(home.__all__):
            found.update(_python(f"{module}.{name}", getattr(home, name)))
    for title, place in SETTINGS.items():
        module, name = place.split(":")
        found.update(_settings(f"{title}: ", getattr(import_module(module), name)))
    for name, command in commands():
        found.update(_command(f"sms {name}".strip(), command))
    return found


def recorded():
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    return dict(line.split("  ->  ") for line in lines if not line.startswith("#"))


def breaks(old, new):
    """A sentence for each recorded use that would no longer work."""
    faults = [f"{name} is gone." for name in old if name not in new]
    faults += [
        f"{n} was {old[n]!r} and is {new[n]!r}." for n in old if new.get(n, old[n]) != old[n]
    ]
    for name in new.keys() - old.keys():
        owner = re.sub(r"\(\w+\)$| \S+$", "", name)
        if new[name].endswith("required") and owner in old:
            faults.append(f"{name} is new and required.")
    return faults


def _python(name, thing):
    if inspect.ismodule(thing):
        yield name, "module"
    elif inspect.isclass(thing):
        yield name, " ".join(["class", *(b.__name__ for b in thing.__mro__ if _is_error(b, thing))])
        if thing.__name__ in CONSTRUCTED:
            yield from _arguments(name, thing)
        if thing.__name__ in ("Settings", "Handover"):
            yield from (pair for pair in _settings(f"{name}.", thing) if pair[1] == "choice")
        yield from _members(name, thing)
    else:
        yield name, "function"
        yield from _arguments(name, thing)


def _is_error(base, thing):
    return base is not thing and base in (ValueError, UserWarning)


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("sms.")]
    members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    for base in own:
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            targets = re.findall(r"^(.*?) = ", inspect.getsource(base.__init__), re.M)
            members.update(re.findall(r"self\.(\w+)", " ".join(targets)))
    for member in sorted(member for member in members if not member.startswith("_")):
        value = getattr(kind, member, None)
        if inspect.isroutine(value) and not isinstance(value, functools.cached_property):
            yield f"{name}.{member}", "method"
            yield from _arguments(f"{name}.{member}", value)
        else:
            yield f"{name}.{member}", "attribute"


def _arguments(name, function):
    given = inspect.signature(function).parameters.values()
    public = [each for each in given if each.name != "self" and not each.name.startswith("_")]
    for position, each in enumerate(public, 1):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{name}({'**' if each.kind is each.VAR_KEYWORD else '*'})", "any"
            continue
        place = "keyword" if each.kind is each.KEYWORD_ONLY else position
        yield f"{name}({each.name})", f"{place}, {_default(each.default, each.empty)}"


def _default(value, missing):
    if value is missing:
        return "required"
    if dataclasses.is_dataclass(value) or repr(value) == "<factory>":
        return "optional"
    return f"default {value!r}"


def _settings(prefix, kind):
    hints = typing.get_type_hints(kind)
    for field in dataclasses.fields(kind):
        name, made = prefix + field.name, field.default_factory is not dataclasses.MISSING
        yield name, "optional" if made else _default(field.default, dataclasses.MISSING)
        yield from _inside(name, hints[field.name])


def _inside(name, hint):
    if dataclasses.is_dataclass(hint):
        yield from _settings(f"{name}.", hint)
    elif typing.get_origin(hint) is typing.Literal:
        yield from ((f"{name}={choice}", "choice") for choice in typing.get_args(hint))
    else:
        for inner in typing.get_args(hint):
            yield from _inside(name, inner)


def _command(name, command):
    yield name, "command"
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    position = 0
    for each in command.params:
        value = each.default.value if isinstance(each.default, enum.Enum) else each.default
        value = value.as_posix() if isinstance(value, Path) else value
        default = "required" if each.required else f"default {value!r}"
        if each.param_type_name == "argument":
            position += 1
            yield f"{name} <{position}>", f"{each.metavar}, {default}"
            continue
        takes = "switch" if each.is_flag else "repeatable" if each.multiple else "value"
        for flag in (*each.opts, *each.secondary_opts):
            yield f"{name} {flag}", f"{takes}, {default}"
        for kind in (hints.get(each.name), *typing.get_args(hints.get(each.name))):
            if isinstance(kind, enum.EnumType):
                yield from ((f"{name} {each.opts[0]}={own.value}", "choice") for own in kind)


if __name__ == "__main__":
    now = current()
    if RECORD.exists() and (faults := breaks(recorded(), now)):
        sys.exit("\n".join(["Nothing was recorded, because released uses would break:", *faults]))
    text = "".join(f"{name}  ->  {what}\n" for name, what in now.items())
    RECORD.write_text(HEADER + text, encoding="utf-8", newline="\n")
