"""TOML: mended where it was typed in a word processor or from habit, parsed, and written."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from ...errors import StudyError
from ..expressions.notation import MINUS_SIGNS

# Strings and comments come first, so that nothing inside them is touched.
_TOKEN = re.compile(
    r"""(?P<kept> \#.* | "{3}(?:\\[\s\S]|[^\\])*?"{3,5} | '{3}[\s\S]*?'{3,5}
        | "(?:\\.|[^"\\\n])*" | '[^'\n]*' )
    | ["“”„«] (?P<double> [^"“”»\n]* ) ["“”»]
    | ['‘’‚] (?P<single> [^'‘’\n]* ) ['‘’]
    | (?P<commas> \[ \s* -?\d+,\d+ (?: [,;]\s+ -?\d+,\d+ )+ \s* \] )
    | (?P<number> (?<![\w.]) (?: \.\d+ | \d+\.(?![\w"']) | \d+\.(?=[eE][-+]?\d) ) )
    | (?P<word> \w+ )""",
    re.VERBOSE,
)
_MINUS = re.compile(f"[{MINUS_SIGNS}]")


def mended(text: str) -> str:
    """The text with straight quotes, plain minus signs, 0.5 for .5, and quotes around a key such as σ."""
    pieces, end = [], 0
    for token in _TOKEN.finditer(text):
        pieces += [_MINUS.sub("-", text[end : token.start()]), _mended(token)]
        end = token.end()
    return "".join(pieces) + _MINUS.sub("-", text[end:])


def _mended(token: re.Match[str]) -> str:
    match token.lastgroup:
        case "double":
            return f'"{token["double"]}"'
        case "single":
            return f"'{token['single']}'"
        case "commas":
            reason = "may hold decimal commas; write decimals with a point, and a space after each comma"
            raise StudyError(f"{token[0]} {reason}")
        case "number":
            return f"0{token[0]}" if token[0].startswith(".") else f"{token[0]}0"
        case "word" if not token[0].isascii():
            return f'"{token[0]}"'
    return token[0]


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise StudyError(f"not valid TOML: {error}: {line.strip()[:80]!r}; {_hint(line, error)}") from None
    except RecursionError:
        raise StudyError("not valid TOML: it is nested too deeply") from None


def _hint(line: str, error: ValueError) -> str:
    if re.match("Cannot (overwrite|declare)|Duplicate", str(error)):
        return "it is given twice, so remove one"
    if "\\" in line:
        return "write paths with /"
    if re.search(r"=\s*-?\d+,\d", line):
        return "write decimals with a point, and lists in [ ]"
    return 'write lines like [time] or end = "200 / v", with quotes around any text or expression'


def write_toml(document: Mapping[str, Any]) -> str:
    """Parameters keep their order, which is that of the axes; tomli_w would move ranges after lists."""
    parameters = document.get("parameters")
    if not isinstance(parameters, dict):
        return tomli_w.dumps(document)
    tables = {name: value for name, value in document.items() if isinstance(value, dict)}
    head = {name: value for name, value in document.items() if name not in tables}
    del tables["parameters"]
    lines = "".join(f"{_entry(name, value)}\n" for name, value in parameters.items())
    return "\n".join(filter(None, [tomli_w.dumps(head), f"[parameters]\n{lines}", tomli_w.dumps(tables)]))


def _entry(name: str, value: Any) -> str:
    return tomli_w.dumps({name: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_entry(*item) for item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return repr(value) if type(value) in (int, float) else tomli_w.dumps({"_": value})[len("_ = ") : -1]
