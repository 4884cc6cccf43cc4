"""The bundled cases: problem files whose first comment line says what they are."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def case_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def case_path(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def case_title(name: str) -> str:
    return case_path(name).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
