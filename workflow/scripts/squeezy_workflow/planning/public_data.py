"""The files of a public study, and whether they can be had."""

from squeezy_workflow.planning.config import Config

from squeezy.datasets import (
    FARKAS_DESIGN_FILES,
    SOURCES,
    STUDIES,
    DataUnavailableError,
    locate_files,
)


def why_unavailable(study: str, dataset: Config) -> str | None:
    """The cause and the cure; None if the files are there. They are downloaded if they must be."""
    files = _files(study, dataset)
    try:
        locate_files(files, url=dataset.get("url"), download=dataset.get("download", True))
    except DataUnavailableError as error:
        return str(error)
    return None


def source_checksums(study: str, dataset: Config) -> dict[str, str]:
    """The start of each file's SHA-256."""
    return {file: SOURCES[file]["sha256"][:12] for file in _files(study, dataset)}


def _files(study: str, dataset: Config) -> tuple[str, ...]:
    design = FARKAS_DESIGN_FILES if dataset.get("published_design") else ()
    return STUDIES[study].files + design
