"""Labels that differ only in how a number is written: 1, 1.0 and "1" are one stratum or subject."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from squeezy._math.linalg import Indices


def label_texts(labels: Iterable[object]) -> np.ndarray:
    """Each label as text, with a whole number written as one."""
    return np.array([re.sub(r"^(-?\d+)\.0+$", r"\1", str(label)) for label in labels], dtype=str)


def positions_among(known: Iterable[object], labels: Iterable[object]) -> Indices:
    """Each label's place in `known`, or −1. An equal label goes before one that reads the same."""
    known_index = pd.Index(list(known), dtype=object, tupleize_cols=False)
    label_index = pd.Index(list(labels), dtype=object, tupleize_cols=False)
    exact = known_index.get_indexer(label_index)
    if (exact >= 0).all():
        return exact
    place_of_text = {text: place for place, text in enumerate(label_texts(known_index))}
    by_text = [place_of_text.get(text, -1) for text in label_texts(label_index)]
    return np.where(exact >= 0, exact, np.array(by_text, dtype=np.intp))
