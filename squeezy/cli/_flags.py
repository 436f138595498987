"""The flags that the commands share, in the sections that --help shows."""

import csv
import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import click

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class Flag(click.Option):
    """An option that knows under which heading --help lists it."""

    section = "Options"


class ListOption(Flag):
    """Takes a,b and may be repeated; a name with a comma goes in double quotes."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["multiple"] = True
        super().__init__(*args, **kwargs)

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        texts = value if isinstance(value, list | tuple) else ()
        rows = csv.reader(map(str, texts), skipinitialspace=True)
        items = [item.strip() for row in rows for item in row]
        return super().type_cast_value(ctx, [item for item in items if item])


class Sectioned(click.Command):
    """A command whose --help lists the flags in sections."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """--recalibrate is a switch that 1se may follow. An optional value would swallow DATA."""
        words = []
        has_1se = False
        for previous, word in pairwise(["", *args]):
            if word == "--recalibrate=1se":
                has_1se = True
                words.append("--recalibrate")
            elif previous == "--recalibrate" and word == "1se":
                has_1se = True
            else:
                words.append(word)
        rest = super().parse_args(ctx, words)
        if has_1se and ctx.params.get("recalibrate"):
            ctx.params["recalibrate"] = "1se"
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for option in options:
            record = option.get_help_record(ctx)
            if record:
                title = getattr(option, "section", "Options")
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)


def at_least(minimum: int) -> click.IntRange:
    return click.IntRange(min=minimum)


def _shrink(
    ctx: click.Context, parameter: click.Parameter, value: str | None
) -> float | str | None:
    if value is None:
        return None
    if value.lower() in ("auto", "none"):
        return value.lower()
    with suppress(ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    raise click.BadParameter(f"{value!r} is not auto, none or a positive number.")


def _l1_ratio(
    ctx: click.Context, parameter: click.Parameter, value: str | None
) -> float | str | None:
    if value is None:
        return None
    if value.lower() == "auto":
        return "auto"
    with suppress(ValueError):
        if 0 <= float(value) <= 1:
            return float(value)
    raise click.BadParameter(f"{value!r} is not auto or a number from 0 to 1.")


def _flag(names: str, metavar: str | None, text: str, **settings: Any) -> Flag:
    """`names` are parted by spaces. A metavar such as NAME,... makes the flag take a list."""
    kind = ListOption if metavar and metavar.endswith(",...") else Flag
    return kind(names.split(), metavar=metavar, help=text, **settings)


def _switch(name: str, text: str) -> Flag:
    """Unset unless given, so that the estimator's own default holds."""
    return Flag([f"--{name}/--no-{name}"], default=None, help=text)


_FILE = click.Path(dir_okay=False)
_SECTIONS = {
    "Samples": [
        _flag(
            "--samples",
            "SHEET",
            "Sample sheet; repeat it to join several.",
            type=_FILE,
            multiple=True,
        ),
        _flag("--outcome", "COLUMN", "The outcome; for Cox, one or two columns of times."),
        _flag(
            "--family",
            "NAME",
            "gaussian (or linear), binomial (or logistic), multinomial, poisson or cox. Inferred "
            "if left out.",
            type=click.Choice(
                ["gaussian", "binomial", "multinomial", "poisson", "cox", "linear", "logistic"],
                case_sensitive=False,
            ),
        ),
        _flag("--positive", "LABEL", "The class to predict, or the value that marks an event."),
        _flag("--event", "COLUMN", "Who had the event; selects Cox regression."),
        _flag("--exposure", "COLUMN", "What each count is out of, such as follow-up time."),
        _flag(
            "--covariates",
            "NAME,...",
            "Clinical columns of the sheet or of DATA: always kept, and shrunk if need be.",
        ),
        _flag("--unpenalized", "NAME,...", "Columns that are always kept, and never shrunk."),
        _flag("--categorical", "NAME,...", "Columns whose numbers are categories."),
        _flag(
            "--subject",
            "COLUMN",
            "Keep each patient's samples together, in folds and in resamples.",
        ),
        _flag("--weights", "COLUMN", "How many samples each counts for; 0 leaves it out."),
        _flag("--strata", "COLUMN", "Cox: centres or cohorts, each with its own baseline hazard."),
    ],
    "Co-data": [
        _flag("--groups", "FILE", "Gene sets (GMT), or a feature-to-group table.", type=_FILE),
        _flag("--group-column", "COLUMN", "The table's column to group by."),
        _flag(
            "--bins",
            "N",
            "Cut that column's numbers into N equal groups, and one for missing values.",
            type=at_least(1),
        ),
        _flag("--codata", "FILE", "Table of numbers and categories on the features.", type=_FILE),
        _flag(
            "--codata-columns",
            "NAME,...",
            "Its columns to use.  [default: all but identifiers and descriptions]",
        ),
        _flag(
            "--prior-effects",
            "FILE",
            "Signed effects from another study: a table, such as limma's, or a squeezy model. "
            "Positive means a higher outcome, the positive class or a higher hazard.",
            type=click.Path(),
        ),
        _flag("--prior-effects-column", "COLUMN", "The table's column.  [default: its statistic]"),
        _flag("--match-on", "COLUMN", "The matrix's column that holds the co-data's names."),
    ],
    "Model": [
        _flag(
            "--normalize",
            None,
            "For raw data: logcpm for RNA-seq, clr for microbiomes, log for intensities.",
            type=click.Choice(["logcpm", "clr", "log"], case_sensitive=False),
        ),
        _flag(
            "--min-prevalence",
            "SHARE",
            "With --normalize: drop features that are above 0 in less than this share of the "
            "samples.  [default: 0.02]",
            type=click.FloatRange(0, 1),
        ),
        _flag(
            "--l1-ratio",
            "auto|X",
            "0 is ridge, and 1 the lasso. auto averages several, and usually predicts best.  "
            "[default: 0.5]",
            callback=_l1_ratio,
        ),
        _flag("--max-features", "N", "Select at most N features.", type=at_least(0)),
        _flag(
            "--shrink",
            "auto|none|X",
            "Pull the groups' penalties together; a small X pulls hard.  [default: auto]",
            callback=_shrink,
        ),
        _switch(
            "recalibrate",
            "Cross-validate a common factor on the penalties. --recalibrate 1se takes a sparser "
            "model within one standard error.  [default: yes, but not for gaussian]",
        ),
        _switch("restricted", "Use the restricted marginal likelihood (REML).  [default: yes]"),
        _switch("standardize", "Scale the features.  [default: yes]"),
        _switch("fit-intercept", "Fit an intercept.  [default: yes]"),
        _flag(
            "--ties",
            None,
            "Cox: the rule for tied times.  [default: breslow]",
            type=click.Choice(["breslow", "efron"]),
        ),
        _flag("--cv", "N", "Folds for recalibration.  [default: 10]", type=at_least(2)),
        _flag(
            "--random-state --seed",
            "N",
            "Seed of the folds.  [default: 0]",
            type=click.IntRange(0, 2**32 - 1),
        ),
        _flag("--n-jobs", "N", "Threads for cross-validation; -1 for all.", type=int),
        _flag("--verbose", None, "Print the steps of each fit.", is_flag=True, default=None),
    ],
    "Reading files": [
        _flag("--impute", None, "Fill gaps with training medians (validate: means).", is_flag=True),
        _flag(
            "--samples-in",
            None,
            "Where DATA has its samples, if that is not plain.",
            type=click.Choice(["rows", "columns"]),
        ),
        _flag("--sample-id", "COLUMN", "The column of sample identifiers."),
        _flag("--feature-id", "COLUMN", "The matrix's column of feature names."),
        _flag(
            "--duplicates",
            None,
            "Number the features that share a name, or average them.",
            type=click.Choice(["keep", "mean"]),
            default="keep",
        ),
        _flag(
            "--values",
            "NAME",
            "What to read: a long table's column, such as NPX, or the start or end of the sample "
            "columns' headings, such as 'LFQ intensity'.",
        ),
        _flag(
            "--features-of",
            "FILE",
            "Use only the features that FILE has too: the matrix of a cohort to validate on, or a "
            "list of names.",
            type=_FILE,
        ),
        _flag("--ignore", "NAME,...", "Rows or columns of DATA to leave out."),
        _flag("--missing", "WORD,...", "More spellings of missing, such as -999."),
        _flag("--decimal", "MARK", ". or , where a file leaves it open.", type=click.Choice(".,")),
        _flag("--encoding", "NAME", "Of files that are not Unicode.  [default: cp1252]"),
    ],
}
MODEL_FLAGS = [str(flag.name) for flag in _SECTIONS["Model"]]
_READ_WHEN_PREDICTING = (
    *("samples", "exposure", "strata", "impute", "samples_in", "sample_id", "feature_id"),
    *("duplicates", "values", "ignore", "missing", "decimal", "encoding"),
)
_READ_WHEN_VALIDATING = (
    *_READ_WHEN_PREDICTING,
    "outcome",
    "event",
    "positive",
    "subject",
    "weights",
)


def _adding(wanted: Callable[[Flag], bool]) -> Decorator:
    """A decorator that gives a command the wanted flags, as a stack of `click.option` would."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        flags = []
        for section, members in _SECTIONS.items():
            for flag in filter(wanted, members):
                flag.section = section
                flags.append(flag)
        # click collects the options here, from the last to the first.
        vars(command).setdefault("__click_params__", []).extend(reversed(flags))
        return command

    return decorate


for_fitting = _adding(lambda flag: True)
for_predicting = _adding(lambda flag: flag.name in _READ_WHEN_PREDICTING)
for_validating = _adding(lambda flag: flag.name in _READ_WHEN_VALIDATING)
