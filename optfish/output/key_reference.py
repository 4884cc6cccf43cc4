"""The keys of a kind of problem as Markdown, from its declaration."""

import inspect
import json
import re
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from optfish.common.declaration import Section, alternatives, model_name, sections_of
from optfish.kinds.register import kind_named

_RULES = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def reference(kind: str) -> str:
    declaration = kind_named(kind).declaration
    lines = [f"# Keys of `{kind}`", "", f"Printed by `optfish keys {kind}`.", "", *_section(declaration, "")]
    return "\n".join(lines).rstrip()


def _section(section: type[Section], path: str) -> Iterator[str]:
    fields = {key: field for key, field in section.model_fields.items() if field.description}
    plain = [_row(key, field) for key, field in fields.items() if not sections_of(section, key)]
    yield from (inspect.cleandoc(section.__doc__), "") if section.__doc__ else ()
    yield from ("| key | meaning | unit | allowed | default |", "|---|---|---|---|---|", *plain, "") if plain else ()
    for key, field in fields.items():
        options = [option for option in sections_of(section, key) if model_name(option) != "custom"]
        if options:
            unit = f" ({_unit(field)})" if _unit(field) else ""
            need = " Required." if field.is_required() else ""
            yield from (f"## [{path}{key}]", "", f"{_capital(field.description or '')}{unit}.{need}", "")
        for option in options:
            if model_name(option) and not option.model_fields["model"].description:
                default = " (the default)" if type(field.default) is option else ""
                yield from (f'### model = "{model_name(option)}"{default}', "")
            yield from _section(option, f"{path}{key}.")


def _row(key: str, field: FieldInfo) -> str:
    choices = [
        one for option in alternatives(field.annotation) if get_origin(option) is Literal for one in get_args(option)
    ]
    rules = [
        f"{sign} {getattr(rule, name)}"
        for rule in field.metadata
        for name, sign in _RULES.items()
        if hasattr(rule, name)
    ]
    default: Any = None if field.is_required() else field.get_default(call_default_factory=True)
    usual = "required" if field.is_required() else "" if default in (None, "", {}, ()) else f"`{json.dumps(default)}`"
    allowed = ", ".join([*(f"`{json.dumps(choice)}`" for choice in choices), *rules])
    return f"| `{key}` | {field.description} | {_unit(field)} | {allowed} | {usual} |"


def _unit(field: FieldInfo) -> str:
    extra: Any = field.json_schema_extra or {}
    return re.sub("[{}]", "", extra.get("unit", ""))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
