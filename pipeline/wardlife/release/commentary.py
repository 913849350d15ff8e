"""Find and read the Markdown files in which an office writes its own text for the report."""

import os
from pathlib import Path

from wardlife.config import Config
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.inputs.files.paths import resolve_input_path, shown_path

MOST_BYTES = 200_000
"""The size of the largest commentary, which is about 30,000 words."""


def commentary_files(config: Config) -> dict[str, Path]:
    """Map the first language to the file that `[publish] commentary` names, and each other to its own if it has one.

    The Portuguese for `notes.md` is `notes.pt.md`, beside it.
    """
    if config.publish.commentary is None:
        return {}
    path = resolve_input_path(config.folder, config.publish.commentary)
    first, *others = config.publish.languages
    beside = {code: path.parent / f"{path.stem}.{code}{path.suffix}" for code in others}
    return {first: path} | {code: each for code, each in beside.items() if os.path.lexists(each)}


def read_commentary(config: Config) -> dict[str, str]:
    """Map each language that has a commentary to its Markdown. Raises `InputError` if any file cannot be used."""
    texts, problems = {}, list[Problem]()
    for code, path in commentary_files(config).items():
        try:
            texts[code] = _read_text(path, shown_path(path, config.folder))
        except InputError as error:
            problems += error.problems
    refuse_if_any(problems)
    return texts


def _read_text(path: Path, name: str) -> str:
    def refusal(fault: str, code: Code, remedy: str) -> InputError:
        fault = f"the commentary {fault}"
        return InputError(Problem(name, fault, code=code, remedy=remedy, setting="publish.commentary"))

    try:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise refusal(fault, Code.MISSING_FILE, "Give [publish] commentary the path of a Markdown file")
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise_if_disk_fault(error, path)
        fault = f"cannot be read: {error.strerror}"
        raise refusal(fault, Code.UNREADABLE_FILE, "Check its path and its permissions") from None
    if len(content) > MOST_BYTES:
        remedy = "Shorten it, and link to any longer document"
        raise refusal(f"is larger than {MOST_BYTES:,} bytes", Code.INVALID_INPUT, remedy)
    try:
        # UTF-16 can be valid UTF-8, but it has null bytes, which no text in UTF-8 has.
        text = content.replace(b"\0", b"\xff").decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        fault = f"is not text in UTF-8, at line {line:,}"
        raise refusal(fault, Code.UNREADABLE_FILE, "Save it as plain text in UTF-8") from None
    if not (text := text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")).strip():
        raise refusal("is empty", Code.INVALID_INPUT, "Write it, or do without the file")
    return text
