"""What `squeezy fit` learnt about the files, kept so that new samples are read the same way."""

from dataclasses import dataclass, field, replace
from typing import Any

from squeezy._io.options import ReadOptions

_WORDS = ("samples_in", "sample_id", "values", "decimal", "encoding")
_LISTS = ("missing", "ignore")


@dataclass
class Recipe:
    outcome: str = "outcome"
    classes: list[str] | None = None  # the labels behind 0 and 1
    feature_id: str | None = None
    sample_id: str | None = None
    duplicates: str = "keep"
    exposure: str | None = None
    covariates: dict[str, list[str] | None] = field(default_factory=dict)  # levels; None: a number
    impute: bool = False
    medians: dict[str, float] = field(default_factory=dict)  # of the columns that the model uses
    spreads: dict[str, float] = field(default_factory=dict)  # their standard deviations
    follow_up: str | None = None
    event: str | None = None
    statuses: dict[str, bool] = field(default_factory=dict)  # whether each label is an event
    strata: str | None = None
    stratum_names: list[str] = field(default_factory=list)  # the labels behind the codes
    reading: dict[str, str | list[str]] = field(default_factory=dict)  # flags, by their names

    def remember(self, options: ReadOptions) -> None:
        self.duplicates = options.duplicates
        flags = {name: getattr(options, name) for name in _WORDS}
        flags |= {name: list(getattr(options, name)) for name in _LISTS}
        self.reading = {name: value for name, value in flags.items() if value}

    def options(self, given: ReadOptions) -> ReadOptions:
        """The flags of the fit, under those given now; lists are joined.

        --samples-in and --sample-id describe one file, so they only settle a doubt about the next.
        """
        flags: dict[str, Any] = {"exposure": self.exposure, "strata": self.strata}
        flags |= {name: self.reading.get(name) for name in ("values", "decimal", "encoding")}
        if given.outcome is None:
            flags |= {"outcome": self.outcome, "follow_up": self.follow_up, "event": self.event}
        flags = {name: getattr(given, name) or value for name, value in flags.items()}
        for name in _LISTS:
            flags[name] = list(dict.fromkeys([*self.reading.get(name, ()), *getattr(given, name)]))
        return replace(given, **flags, impute=given.impute or self.impute)

    def is_well_formed(self) -> bool:
        names = (
            self.feature_id,
            self.sample_id,
            self.exposure,
            self.follow_up,
            self.event,
            self.strata,
        )
        words = [self.reading.get(name, "") for name in _WORDS]
        words += [word for name in _LISTS for word in self.reading.get(name, ())]
        numbers = [*self.medians.values(), *self.spreads.values()]
        return (
            all(
                isinstance(word, str)
                for word in (self.outcome, *words, *self.statuses.keys(), *self.stratum_names)
            )
            and all(isinstance(name, str | None) for name in names)
            and all(map(_are_levels, [self.classes, *self.covariates.values()]))
            and self.duplicates in ("keep", "mean")
            and all(isinstance(number, float | int) for number in numbers)
        )


def _are_levels(levels: object) -> bool:
    if not isinstance(levels, list):
        return levels is None
    return len(levels) > 1 and all(isinstance(level, str) for level in levels)
