"""What the user says about their files, and what reading has to tell them back."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

FileName = str | os.PathLike[str]


class InputError(ValueError):
    """A file cannot be read as it is; the message names the cause and the cure."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The command line's input flags, under the same names."""

    samples: FileName | Sequence[FileName] | None = None
    outcome: str | None = None
    follow_up: str | None = None  # the second name in --outcome TIME,FOLLOW_UP
    family: str | None = None
    positive: str | None = None
    event: str | None = None
    exposure: str | None = None
    subject: str | None = None
    weights: str | None = None
    strata: str | None = None
    covariates: Sequence[str] = ()
    unpenalized: Sequence[str] = ()
    categorical: Sequence[str] = ()
    groups: FileName | None = None
    group_column: str | None = None
    bins: int | None = None
    codata: FileName | None = None
    codata_columns: Sequence[str] = ()
    prior_effects: FileName | None = None
    prior_effects_column: str | None = None
    match_on: str | None = None
    samples_in: str | None = None
    sample_id: str | None = None
    feature_id: str | None = None
    values: str | None = None
    features_of: FileName | None = None
    ignore: Sequence[str] = ()
    duplicates: str = "keep"
    impute: bool = False
    normalize: str | None = None  # The model does that. Here it only decides what to warn of.
    missing: Sequence[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # no flag, but a fit's `Recipe.units`

    @property
    def sheets(self) -> list[FileName]:
        if isinstance(self.samples, str | os.PathLike):
            return [self.samples]
        return list(self.samples or ())

    @property
    def roles(self) -> list[str]:
        """The sheet's columns that say what happened to a sample, or how it counts."""
        what_happened = (self.outcome, self.follow_up, self.event)
        how_it_counts = (self.exposure, self.subject, self.weights, self.strata)
        return [name for name in (*what_happened, *how_it_counts) if name]

    @property
    def clinical(self) -> dict[str, str]:
        """The names of the columns that are always in the model, and the flag that gave each."""
        shrunk = dict.fromkeys(self.covariates, "--covariates")
        return shrunk | dict.fromkeys(self.unpenalized, "--unpenalized")

    def __post_init__(self) -> None:
        for name, allowed in (
            ("samples_in", (None, "rows", "columns")),
            ("duplicates", ("keep", "mean")),
            ("decimal", (None, ".", ",")),
        ):
            if getattr(self, name) not in allowed:
                choices = " or ".join(repr(choice) for choice in allowed if choice)
                raise InputError(f"--{name.replace('_', '-')} must be {choices}.")


@dataclass
class ReadLog:
    """What was read, matched and dropped. Warnings are what the user should check."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    drops: list[str] = field(default_factory=list)  # the warnings that may explain a later error

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def dropped(self, names: Sequence[str], noun: str, reason: str) -> None:
        if names:
            message = f"Dropped {counted(len(names), noun)} {reason}: {listed(names, None)}."
            self.drops.append(message)
            self.warn(message)


def quoted(name: object) -> str:
    """A user's text, short and with control characters spelled out, for a message."""
    text = str(name)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], most: int | None = 5) -> str:
    """The first few names, and how many more there are; with `most=None`, all of them."""
    rest = iter(names)
    shown = ", ".join(quoted(name) for name in islice(rest, most))
    n_more = sum(1 for _ in rest)
    if n_more:
        return f"{shown} and {n_more:,} more"
    return shown or "none"


def counted(number: int, noun: str) -> str:
    """'1 sample', '1,200 samples'."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"
