"""What an import tells its user."""

import shlex
from dataclasses import dataclass, field


@dataclass
class Notes:
    choices: list[str] = field(default_factory=list)  # what was decided, each with the flag that changes it
    warnings: list[str] = field(default_factory=list)  # what looks wrong in the files

    def say(self, choice: str) -> None:
        self.choices.append(choice)

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)


def file_flag(role: str, name: str) -> str:
    """The flag that names a file, quoted so that it can be pasted into a shell."""
    return f"--file {shlex.quote(f'{role}={name}')}"
