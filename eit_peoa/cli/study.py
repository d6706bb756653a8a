"""`eit-peoa study`."""

from argparse import Namespace

from ..io.atomic import write_text
from ..io.reports import as_markdown
from ..studies.figures import accuracy, objects, scaling, search, speed, times
from ..studies.figures.cases import Plan
from .terminal import progress_bar, say, show

_ALL = (
    accuracy.draws,
    accuracy.accuracy,
    objects.counts,
    objects.levels,
    search.search,
    times.times,
    speed.speed,
    speed.cores,
    scaling.scaling,
)
STUDIES = {study.__name__: study for study in _ALL}


def run(options: Namespace) -> None:
    with progress_bar() as progress:
        reports = STUDIES[options.name](
            Plan(options.out, options.cases, options.seed, options.jobs, progress)
        )
    write_text(options.out / f"{options.name}.md", "\n".join(map(as_markdown, reports)))
    for report in reports:
        show(report)
    say(f"Wrote {options.name}.md in {options.out}")
