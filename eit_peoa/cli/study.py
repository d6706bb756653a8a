"""Measure again a figure that the docs state. A study of many cases resumes where it stopped."""

from argparse import ArgumentParser, Namespace

from ..io.atomic import write_text
from ..io.reports import as_markdown
from ..studies.figures import accuracy, objects, scaling, speed
from ..studies.figures.cases import Plan
from .options import add_common, whole
from .terminal import progress_bar, say, show

_ALL = (
    accuracy.draws,
    accuracy.accuracy,
    objects.counts,
    objects.levels,
    objects.search,
    speed.speed,
    speed.cores,
    scaling.scaling,
)
STUDIES = {study.__name__: study for study in _ALL}


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=STUDIES)
    parser.add_argument("--cases", type=whole(1, 1000), metavar="N", help="fewer or more than the docs use")
    add_common(parser, "out/study")


def run(options: Namespace) -> None:
    with progress_bar() as progress:
        reports = STUDIES[options.name](
            Plan(options.out, options.cases, options.seed, options.jobs, progress)
        )
    write_text(options.out / f"{options.name}.md", "\n".join(map(as_markdown, reports)))
    for report in reports:
        show(report)
    say(f"Wrote {options.name}.md in {options.out}")
