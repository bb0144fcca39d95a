"""Puts an import's questions to the person at the terminal."""

import dataclasses
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from virtage.errors import quoted
from virtage.importing.schemas import Answer, ImportOptions, Question
from virtage.importing.sources import imported
from virtage.refusals import RefusalError
from virtage.reporting.numbers import printable
from virtage_service.commands.terminal import echo, say

if TYPE_CHECKING:
    from virtage.importing.importer import Imported


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def show(question: Question, error: bool = False) -> None:
    """Print a question with its numbered choices. A star marks those that were taken."""
    say(f"{question.question} ({_flag(question.option)})", error=error)
    for number, choice in enumerate(question.choices, 1):
        value = quoted(choice.value) if choice.value else "none"
        say(f"{value}: {choice.effect}", f" {'*' if choice.taken else ' '}{number}. ", error)


def _ask(question: Question) -> list[str]:
    show(question, error=True)
    usual = " ".join(str(number) for number, x in enumerate(question.choices, 1) if x.taken)
    prompt = "All their numbers, or 0 for none" if question.several else "Its number"
    values = {str(number): each.value for number, each in enumerate(question.choices, 1)}
    values |= {each.value: each.value for each in question.choices if each.value not in values}
    while True:
        typer.echo(f"{prompt}{f' [{usual}]' * bool(usual)}: ", nl=False, err=True)
        if not (line := sys.stdin.readline()):
            raise typer.Abort
        picked = (line.strip() or usual).replace(",", " ").split()
        if question.several and picked == ["0"]:
            return []
        if picked and set(picked) <= set(values) and (question.several or len(picked) == 1):
            return [values[each] for each in picked]
        say(f"Choose among the numbers 1 to {len(question.choices)}.", error=True)


def _questions_in(error: RefusalError) -> list[Question]:
    return [
        Question(**{**each, "choices": [Answer(**choice) for choice in each["choices"]]})
        for each in error.members.get("questions", ())
    ]


def read_files(files: list[Path], options: ImportOptions, quiet: bool) -> "Imported":
    """Import the files. In a terminal, ask what is in doubt, and print the flags for next time.

    An answer can end or change the other questions, so the files are read again after each.
    """
    answers: dict[str, list[str]] = {}
    can_ask = not quiet and sys.stdin.isatty() and sys.stderr.isatty()
    while True:
        try:
            found = imported(files, options)
            questions = found.dataset.questions
        except RefusalError as error:
            questions = _questions_in(error)
            if not can_ask or all(each.option in answers for each in questions):
                for question in questions:
                    show(question, error=True)
                raise
        questions = [each for each in questions if each.option not in answers]
        if not (can_ask and questions):
            break
        # The two lists of codes are one answer, and half of it could be refused.
        codes = [each for each in questions if each.option in ("cm", "pm")]
        for question in codes if questions[0] in codes else questions[:1]:
            # A code that means a repair cannot mean PM too.
            taken = answers.get("cm", ()) if question.option == "pm" else ()
            choices = [each for each in question.choices if each.value not in taken]
            values = _ask(dataclasses.replace(question, choices=choices)) if choices else []
            answers[question.option] = values
            is_list = isinstance(getattr(options, question.option), list)
            given: Any = values if is_list else values[0]
            options = dataclasses.replace(options, **{question.option: given})
    if answers:
        flags = [f"{_flag(option)}={value}" for option, own in answers.items() for value in own]
        echo(f"To give these answers again, add: {printable(shlex.join(flags))}\n", error=True)
    return found
