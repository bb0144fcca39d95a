"""Regenerates a page of the docs: `python -m benchmarks validation|performance [section ...]`."""

import re
import sys
import textwrap
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import (
    advice,
    calibration,
    components,
    decisions,
    duties,
    faults,
    fleets,
    nights,
    parts,
    plan_speed,
    plants,
    posterior,
    prediction,
    random_factors,
    release,
    rounding,
    service,
    speed,
)
from virtage.warmup import warm_up

PAGES = {
    "validation": [
        *fleets.SECTIONS,
        *plants.SECTIONS,
        *duties.SECTIONS,
        *parts.SECTIONS,
        *advice.SECTIONS,
        *decisions.SECTIONS,
        *components.SECTIONS,
        *nights.SECTIONS,
        *posterior.SECTIONS,
        *calibration.SECTIONS,
        *rounding.SECTIONS,
        *prediction.SECTIONS,
        *random_factors.SECTIONS,
    ],
    "performance": [
        speed.hardware,
        *plan_speed.SECTIONS,
        components.cost_of_components,
        *release.SECTIONS,
        *speed.SECTIONS,
        *service.SECTIONS,
        nights.nightly_speed,
        faults.faults,
        faults.racing_updates,
        faults.a_year_of_nights,
    ],
}


def main(page, *chosen):
    """A section's docstring is its heading and method. Sections not chosen stay as they are."""
    path = Path(__file__).parent.parent / "docs" / f"{page}.md"
    texts = dict(
        re.findall(
            r"(?ms)^## (.*?)\n\n(.*?)\n*(?=^## |\Z)", path.read_text() if path.exists() else ""
        )
    )
    heads = [section.__doc__.partition("\n") for section in PAGES[page]]
    names = ", ".join(f"`{section.__name__}`" for section in PAGES[page])
    head = (
        f"`make {page}` writes this page from the code in `benchmarks/`; `ARGS` names sections to "
        f"redo alone ({names}). Public data sets are read from `data/` in the folder that "
        "`VIRTAGE_REFERENCE_DIR` names."
    )
    warm_up()
    # The studies have a process on each core, where more threads would only wait for each other.
    threadpool_limits(1, "blas")
    for section, (title, _, method) in zip(PAGES[page], heads, strict=True):
        if not chosen or section.__name__ in chosen:
            texts[title] = f"{textwrap.dedent(method).strip()}\n\n{section()}".strip()
            print(f"## {title}\n{texts[title]}\n", flush=True)
            body = [f"## {name}\n\n{texts[name]}\n" for name, _, _ in heads if name in texts]
            path.write_text("\n".join([f"# {page.title()}\n\n{textwrap.fill(head, 100)}\n", *body]))


if __name__ == "__main__":
    main(*sys.argv[1:])
