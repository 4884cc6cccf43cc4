"""The base of every declaration, and the wording of what is wrong with one."""

import difflib
import types
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Union, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from optfish.common.aliases import Annotation, Data

from .errors import InputError

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


def setting(meaning: str, unit: str = "", **rules: Data) -> Annotation:
    """A field, with its meaning and unit stated once. A unit may name the problem's own, as in "{money} / year"."""
    return Field(description=meaning, json_schema_extra={"unit": unit}, **rules)


class _ClearErrors(ModelMetaclass):
    def __call__(cls, /, **values: Data) -> Data:  # noqa: N805
        try:
            return super().__call__(**values)
        except ValidationError as error:
            raise InputError(explain(error, cast(type[Section], cls))) from None


class Section(BaseModel, metaclass=_ClearErrors):
    """One table of a problem file. Immutable."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, values: Data) -> Data:
        """Takes NumPy's and pandas's numbers and arrays, and does not take true for 1."""
        if not isinstance(values, Mapping):
            return values
        plain = {key: value.tolist() if hasattr(value, "tolist") else value for key, value in values.items()}
        for key in plain.keys() & cls.model_fields.keys():
            items = plain[key] if isinstance(plain[key], list | tuple) else [plain[key]]
            if bool in map(type, items) and bool not in alternatives(cls.model_fields[key].annotation):
                raise ValueError(f"{key} cannot be true or false ({cls.model_fields[key].description}).")
        return plain


def alternatives(annotation: Annotation) -> list[Annotation]:
    """The types that an annotation allows."""
    origin: object = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, types.UnionType):
        return [option for member in get_args(annotation) for option in alternatives(member)]
    return [annotation]


def sections_of(owner: type[Section], key: str) -> list[type[Section]]:
    """The sections that can stand under a key. A section that takes keys of any name says so in `_others`."""
    field = owner.model_fields.get(key)
    options = alternatives(field.annotation) if field else [getattr(owner, "_others", None)]
    return [option for option in options if isinstance(option, type) and issubclass(option, Section)]


def model_name(section: type[Section]) -> str | None:
    """The `model` by which a problem file asks for a curve."""
    return section.model_fields["model"].default if "model" in section.model_fields else None


def suggestion(word: str, known: Iterable[str], what: str = "keys") -> str:
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"The {what} are: {', '.join(known)}."


def explain(error: ValidationError, root: type[Section]) -> str:
    """One message for the first fault. An unknown key comes first, since a misspelt key is also a missing one."""
    faults = error.errors(include_url=False)
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    owner, keys = _follow(root, fault["loc"])
    place = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        return f"unknown key '{place}'. {_remedy_for_unknown(root, owner, keys[-1])}"
    field = owner.model_fields.get(keys[-1].partition("[")[0]) if keys else None
    meaning = f" ({field.description})" if field and field.description else ""
    if fault["type"] == "missing":
        return f"{place} is missing{meaning}. Add it."
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError) or (cause and isinstance(fault["input"], Mapping | BaseModel)):
        return f"{place}: {cause}" if place else str(cause)
    need = str(cause) if cause else fault["msg"].replace("Input should", "must").replace("should", "must")
    if fault["type"] in ("model_type", "model_attributes_type"):
        need = f"must be a table of keys, such as [{place}]"
    return f"{place} = {_briefly(fault['input'])}: it {need.partition(', unable to')[0]}{meaning}."


def _briefly(value: object) -> str:
    try:
        text = repr(value)
    except (RecursionError, ValueError):  # nested too deeply, or a whole number of thousands of digits
        return "..."
    return text if len(text) <= 60 else text[:57] + "..."


def _follow(root: type[Section], location: tuple[int | str, ...]) -> tuple[type[Section], list[str]]:
    """The keys along pydantic's location of a fault, without its tags, and the section that holds the last one."""
    owner, keys = root, list[str]()
    options = [root]
    for step in location:
        tagged = [option for option in options if model_name(option) == step]
        if isinstance(step, int):
            keys[-1] += f"[{step}]"
        elif tagged and len(options) > 1:
            options = tagged
        elif options:
            owner = options[0]
            keys.append(step)
            options = sections_of(owner, step)
    return owner, keys


def _remedy_for_unknown(root: type[Section], owner: type[Section], key: str) -> str:
    homes = [name for name in root.model_fields if any(key in one.model_fields for one in sections_of(root, name))]
    if owner is not root and model_name(owner) and any(owner in sections_of(root, name) for name in homes):
        return f"The model '{model_name(owner)}' takes: {', '.join(k for k in owner.model_fields if k != 'model')}."
    if homes and not difflib.get_close_matches(key.lower(), list(owner.model_fields), cutoff=0.8):
        return f"It belongs under [{homes[0]}]."
    return suggestion(key, owner.model_fields)


def as_data(value: Data, *, complete: bool) -> Data:
    """A declaration as nested dicts: `complete`, in plain types for a file; or only what was set, for rebuilding."""
    if isinstance(value, Section):
        fields = type(value).model_fields
        chosen = [key for key in fields if complete or key in value.model_fields_set or key in ("model", "kind")]
        chosen = [key for key in chosen if getattr(value, key) is not None and not (complete and fields[key].exclude)]
        items = {key: getattr(value, key) for key in chosen} | (value.model_extra or {})
        return {key: as_data(item, complete=complete) for key, item in items.items()}
    if complete and isinstance(value, Mapping):
        return {key: as_data(item, complete=True) for key, item in value.items()}
    return list(value) if complete and isinstance(value, tuple) else value


def as_toml(data: Mapping[str, Data]) -> str:
    """The text of a problem file. A function, which no file can hold, is left out."""
    import tomlkit

    def storable(value: Data) -> Data:
        if isinstance(value, Mapping):
            return {key: storable(item) for key, item in value.items() if not callable(item)}
        return list(value) if isinstance(value, tuple) else value

    return tomlkit.dumps(storable(data))


def changes_as_toml(changes: Mapping[str, Data]) -> str:
    """Changes to a problem's keys, as sections of a problem file."""
    nested: dict[str, Data] = {}
    for key, value in changes.items():
        *path, last = key.split(".")
        section = nested
        for name in path:
            section = section.setdefault(name, {})
        section[last] = value
    return as_toml(nested)
