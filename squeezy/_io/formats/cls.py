"""GSEA's class file: sizes, class names and a label per sample; or numeric profiles."""

import re

from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, Table
from squeezy._io.names import label_key
from squeezy._io.numbers import MISSING
from squeezy._io.options import InputError, ReadLog, listed, quoted


def read_cls(file: OpenFile, log: ReadLog) -> Document | None:
    lines = list(filter(None, (line.strip(' \t,;"') for line in file.lines)))
    starts_as_cls = len(lines) > 2 and re.fullmatch(r"\d+\s+\d+\s+1|#\s*numeric", lines[0])
    if (starts_as_cls and lines[1].startswith("#")) or file.name.lower().endswith(".cls"):
        return Document(_labels(lines, file.name, log), by_position=True)
    return None


def _labels(lines: list[str], name: str, log: ReadLog) -> Table:
    if lines and re.fullmatch(r"#\s*numeric", lines[0], re.IGNORECASE):
        blocks = re.split(r"^#", "\n".join(lines[1:]), flags=re.MULTILINE)[1:]
        parts = [block.partition("\n") for block in blocks]
        profiles = {heading.strip(): values.split() for heading, _, values in parts}
        if len({len(values) for values in profiles.values()}) != 1:
            raise InputError(f"{name}: each #profile needs one value for every sample.")
        return Table.from_columns(name, profiles)
    sizes = re.fullmatch(r"(\d+)\s+(\d+)\s+1", lines[0]) if len(lines) > 2 else None
    if not sizes or not lines[1].startswith("#"):
        raise InputError(
            f"{name} is not a CLS file, which has three lines: 'SAMPLES CLASSES 1', "
            "'# NAME NAME' and a label for each sample."
        )
    classes, labels = lines[1][1:].split(), " ".join(lines[2:]).split()
    if (len(labels), len(classes)) != (int(sizes[1]), int(sizes[2])):
        raise InputError(
            f"{name} declares {sizes[1]} samples in {sizes[2]} classes, but has {len(labels)} "
            f"labels and {len(classes)} class names. Correct it; names cannot hold spaces."
        )
    codes = [code for code in dict.fromkeys(labels) if code.casefold() not in MISSING]
    if any(label_key(code) not in map(label_key, classes) for code in codes):
        # GSEA names the codes in order of appearance, GenePattern by their value.
        in_order = not all(map(str.isdigit, codes)) or codes == sorted(codes)
        if in_order and len(codes) == len(classes):
            labels = [dict(zip(codes, classes, strict=True)).get(code, "") for code in labels]
        else:
            log.warn(
                f"{name}: programs differ on which of {listed(classes)} the label "
                f"{quoted(codes[0])} means, so the labels are used as they are. Write the class "
                "names on line 3 to see them in the results."
            )
    return Table.from_columns(name, {"class": labels})
