"""Work-type codes that a dataset has not had before. Their orders wait for a meaning."""

from collections.abc import Sequence

from virtage.errors import OPEN_QUESTION, Notice, quoted, some_of
from virtage.importing.meanings.codes import code_key
from virtage.importing.schemas import Answer, Code, Question

NEW_CODE = "New work type"


def unexplained(codes: Sequence[Code], known: Sequence[Code]) -> list[str]:
    """Return those of the codes that are new, and are left out."""
    keys = {code_key(each.code) for each in known}
    return [x.code for x in codes if x.meaning in (None, "other") and code_key(x.code) not in keys]


def asking(
    open_codes: list[str], codes: Sequence[Code], mend: str
) -> tuple[list[Question], list[Notice]]:
    """Return the questions about these codes, and the same as a warning that ends in `mend`."""
    if not (own := [each for each in codes if each.code in open_codes]):
        return [], []
    questions = [
        Question(
            option=option,
            question=f"{NEW_CODE}s have come. Which of them mean {work}?",
            choices=[
                Answer(value=x.code, effect=f"{x.count:,} row(s) would be {result}") for x in own
            ],
            several=True,
        )
        for option, work, result in (
            ("cm", "a repair", "failures"),
            ("pm", "preventive work", "PM"),
        )
    ]
    names = quoted(own[0].code) if len(own) == 1 else some_of([each.code for each in own])
    count = sum(each.count for each in own)
    message = f"{NEW_CODE}: {count:,} order(s) of the type {names} are left out until you {mend}."
    return questions, [Notice(OPEN_QUESTION, message)]
