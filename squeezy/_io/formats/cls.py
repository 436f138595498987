"""GSEA's class file: sizes, class names and a label per sample; or numeric profiles.

4 2 1                 #numeric
# ALL AML             #age
0 0 1 1               61 48 55 70
"""

import re

from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, Table
from squeezy._io.names import label_key
from squeezy._io.numbers import MISSING
from squeezy._io.options import InputError, ReadLog, listed, quoted


def read_cls(file: OpenFile, log: ReadLog) -> Document | None:
    stripped = (line.strip(' \t,;"') for line in file.lines)
    lines = [line for line in stripped if line]
    starts_as_cls = (
        len(lines) > 2
        and re.fullmatch(r"\d+\s+\d+\s+1|#\s*numeric", lines[0])
        and lines[1].startswith("#")
    )
    if not (starts_as_cls or file.name.lower().endswith(".cls")):
        return None
    if lines and re.fullmatch(r"#\s*numeric", lines[0], re.IGNORECASE):
        columns = _profiles(lines[1:], file.name)
    else:
        columns = {"class": _labels(lines, file.name, log)}
    return Document(Table.from_columns(file.name, columns), by_position=True)


def _profiles(lines: list[str], name: str) -> dict[str, list[str]]:
    """Each profile is a line with # and its heading, and then its values on any number of lines."""
    profiles = {}
    for block in re.split(r"^#", "\n".join(lines), flags=re.MULTILINE)[1:]:
        heading, _, values = block.partition("\n")
        profiles[heading.strip()] = values.split()
    if len({len(values) for values in profiles.values()}) != 1:
        raise InputError(f"{name}: each #profile needs one value for every sample.")
    return profiles


def _labels(lines: list[str], name: str, log: ReadLog) -> list[str]:
    sizes = re.fullmatch(r"(\d+)\s+(\d+)\s+1", lines[0]) if len(lines) > 2 else None
    if not sizes or not lines[1].startswith("#"):
        raise InputError(
            f"{name} is not a CLS file, which has three lines: 'SAMPLES CLASSES 1', "
            "'# NAME NAME' and a label for each sample."
        )
    n_samples, n_classes = sizes.groups()
    classes = lines[1].removeprefix("#").split()
    labels = " ".join(lines[2:]).split()
    if (len(labels), len(classes)) != (int(n_samples), int(n_classes)):
        raise InputError(
            f"{name} declares {n_samples} samples in {n_classes} classes, but has {len(labels)} "
            f"labels and {len(classes)} class names. Correct it; names cannot hold spaces."
        )
    return _as_class_names(labels, classes, name, log)


def _as_class_names(labels: list[str], classes: list[str], name: str, log: ReadLog) -> list[str]:
    """Labels that are codes become the names of their classes, unless that is ambiguous."""
    codes = [code for code in dict.fromkeys(labels) if code.casefold() not in MISSING]
    class_keys = {label_key(each) for each in classes}
    if all(label_key(code) in class_keys for code in codes):
        return labels
    # GSEA names the codes in order of appearance, GenePattern by their value.
    programs_agree = not all(map(str.isdigit, codes)) or codes == sorted(codes)
    if programs_agree and len(codes) == len(classes):
        class_of = dict(zip(codes, classes, strict=True))
        return [class_of.get(code, "") for code in labels]
    log.warn(
        f"{name}: programs differ on which of {listed(classes)} the label "
        f"{quoted(codes[0])} means, so the labels are used as they are. Write the class "
        "names on line 3 to see them in the results."
    )
    return labels
