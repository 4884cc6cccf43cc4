"""The keys of a kind of problem as Markdown, from its declaration."""

import inspect
import json
import re
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from optfish.common.aliases import Annotation, Data
from optfish.common.declaration import Section, alternatives, model_name, sections_of
from optfish.kinds.register import kind_named

_RULES = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}
_NUMPY_SECTION = re.compile(r"\n\n\w[\w ]*\n-{3,}\n")


def reference(kind: str) -> str:
    declaration = kind_named(kind).declaration
    lines = [f"# Keys of `{kind}`", "", f"Printed by `optfish keys {kind}`.", "", *_section(declaration, "")]
    return "\n".join(lines).rstrip()


def _section(section: type[Section], path: str) -> Iterator[str]:
    fields = {key: field for key, field in section.model_fields.items() if field.description}
    plain = [_row(key, field) for key, field in fields.items() if not _tables_under(section, key)]
    if section.model_fields and (description := _description(section)):
        yield from (description, "")
    if plain:
        yield from ("| key | meaning | unit | allowed | default |", "|---|---|---|---|---|", *plain, "")
    if not fields:  # a table of names that the user chooses
        for member in sections_of(section, "NAME"):
            yield from (f"## [{path}NAME]", "", *_section(member, f"{path}NAME."))
    for key, field in fields.items():
        options = _tables_under(section, key)
        if options:
            unit = f" ({_unit(field)})" if _unit(field) else ""
            need = " Required." if field.is_required() else ""
            yield from (f"## [{path}{key}]", "", f"{_capital(field.description or '')}{unit}.{need}", "")
        for option in options:
            if model_name(option) and not option.model_fields["model"].description:
                default = " (the default)" if type(field.default) is option else ""
                yield from (f'### model = "{model_name(option)}"{default}', "")
            yield from _section(option, f"{path}{key}.")


def _tables_under(section: type[Section], key: str) -> list[type[Section]]:
    """Without those that hold a function, which only Python can give."""
    return [option for option in sections_of(section, key) if "function" not in option.model_fields]


def _row(key: str, field: FieldInfo) -> str:
    choices = [choice for option in alternatives(field.annotation) for choice in _literals(option)]
    rules = [
        f"{sign} {getattr(rule, name)}"
        for rule in field.metadata
        for name, sign in _RULES.items()
        if hasattr(rule, name)
    ]
    allowed = ", ".join([*(f"`{json.dumps(choice)}`" for choice in choices), *rules])
    return f"| `{key}` | {field.description} | {_unit(field)} | {allowed} | {_default(field)} |"


def _literals(annotation: Annotation) -> tuple[object, ...]:
    origin: object = get_origin(annotation)
    return get_args(annotation) if origin is Literal else ()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if default in (None, "", {}, ()) else f"`{json.dumps(default)}`"


def _description(section: type[Section]) -> str:
    """Its docstring, up to the sections that are for readers in Python."""
    return _NUMPY_SECTION.split(inspect.cleandoc(section.__doc__ or ""))[0]


def _unit(field: FieldInfo) -> str:
    extra: Data = field.json_schema_extra or {}
    return re.sub("[{}]", "", extra.get("unit", ""))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
