"""What `squeezy fit` learnt about the files, kept so that new samples are read the same way."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from squeezy._io.durations import SECONDS_IN
from squeezy._io.options import InputError, ReadOptions, listed
from squeezy._model.normalization import METHODS

# The flags that `Recipe.reading` keeps: those that take one word, and those that take a list.
_WORD_FLAGS = ("samples_in", "sample_id", "values", "decimal", "encoding")
_LIST_FLAGS = ("missing", "ignore")


@dataclass
class Recipe:
    """The "inputs" of a model file. A field named after a flag holds its column or value."""

    outcome: str = "outcome"
    classes: list[str] | None = None  # the labels behind 0 and 1
    feature_id: str | None = None
    sample_id: str | None = None
    duplicates: str = "keep"
    exposure: str | None = None
    covariates: dict[str, list[str] | None] = field(default_factory=dict)  # levels; None: a number
    impute: bool = False
    normalize: str | None = None
    medians: dict[str, float] = field(default_factory=dict)  # of the columns that the model uses
    spreads: dict[str, float] = field(default_factory=dict)  # their standard deviations
    follow_up: str | None = None
    event: str | None = None
    statuses: dict[str, bool] = field(default_factory=dict)  # whether each label is an event
    strata: str | None = None
    stratum_names: list[str] = field(default_factory=list)  # the labels behind the codes
    reading: dict[str, str | list[str]] = field(default_factory=dict)  # flags, by their names
    # Of the durations whose file gave one: by "--outcome", "--exposure", or a covariate's name.
    units: dict[str, str] = field(default_factory=dict)

    def remember(self, options: ReadOptions) -> None:
        """Keep the flags that say how the files were read."""
        self.duplicates = options.duplicates
        flags = {name: getattr(options, name) for name in _WORD_FLAGS}
        flags |= {name: list(getattr(options, name)) for name in _LIST_FLAGS}
        self.reading = {name: value for name, value in flags.items() if value}

    def remember_unit(self, role: str, unit: str | None) -> None:
        """Keep the unit of a column of durations, so that other files are brought to it."""
        if unit:
            self.units[role] = unit

    def options(self, given: ReadOptions) -> ReadOptions:
        """The flags of the fit, under those given now; lists are joined.

        --samples-in and --sample-id describe one file, so they only settle a doubt about the next.
        """
        of_fit: dict[str, Any] = {"exposure": self.exposure, "strata": self.strata}
        of_fit |= {name: self.reading.get(name) for name in ("values", "decimal", "encoding")}
        if given.outcome is None:
            of_fit |= {"outcome": self.outcome, "follow_up": self.follow_up, "event": self.event}
        flags = {name: getattr(given, name) or value for name, value in of_fit.items()}
        for name in _LIST_FLAGS:
            joined = [*self.reading.get(name, ()), *getattr(given, name)]
            flags[name] = list(dict.fromkeys(joined))
        return replace(given, **flags, impute=given.impute or self.impute, units=self.units)

    def for_file(self, given: ReadOptions) -> "Recipe":
        """The recipe for a file whose repeated features are to be averaged, if `given` says so."""
        if given.duplicates != "mean" or self.duplicates == "mean":
            return self
        numbered = [name for name in self.medians if re.search(r"#\d+$", name)]
        if numbered:
            raise InputError(
                f"The model tells apart features that share a name ({listed(numbered)}), so they "
                "cannot be averaged. Fit it again with --duplicates mean."
            )
        return replace(self, duplicates="mean")

    def is_well_formed(self) -> bool:
        """Whether the fields have their types, which those read from a file need not have."""
        words = [self.reading.get(name, "") for name in _WORD_FLAGS]
        for name in _LIST_FLAGS:
            words.extend(self.reading.get(name, ()))
        numbers = [*self.medians.values(), *self.spreads.values()]
        words += [self.outcome, *self.statuses.keys(), *self.stratum_names]
        columns = (
            self.feature_id,
            self.sample_id,
            self.exposure,
            self.follow_up,
            self.event,
            self.strata,
        )
        return (
            all(isinstance(word, str) for word in words)
            and all(isinstance(column, str | None) for column in columns)
            and all(map(_are_levels, [self.classes, *self.covariates.values()]))
            and all(unit in SECONDS_IN for unit in self.units.values())
            and self.normalize in (None, *METHODS)
            and self.duplicates in ("keep", "mean")
            and all(isinstance(number, float | int) for number in numbers)
        )


def _are_levels(levels: object) -> bool:
    """Whether this is None, or a list of two or more labels."""
    if not isinstance(levels, list):
        return levels is None
    return len(levels) > 1 and all(isinstance(level, str) for level in levels)
