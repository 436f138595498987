"""What `squeezy fit` learnt about the files, kept so that new samples are read the same way."""

from dataclasses import dataclass, field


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

    def is_well_formed(self) -> bool:
        names = (self.feature_id, self.sample_id, self.exposure)
        numbers = [*self.medians.values(), *self.spreads.values()]
        return (
            isinstance(self.outcome, str)
            and all(isinstance(name, str | None) for name in names)
            and all(map(_are_levels, [self.classes, *self.covariates.values()]))
            and self.duplicates in ("keep", "mean")
            and all(isinstance(number, float | int) for number in numbers)
        )


def _are_levels(levels: object) -> bool:
    if not isinstance(levels, list):
        return levels is None
    return len(levels) > 1 and all(isinstance(level, str) for level in levels)
