import csv
import gzip

import numpy as np
import pandas as pd
from clean_study import BY_GENE, SHEET, read
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from squeezy._io.names import match_names, numbered
from squeezy._io.numbers import detect_style
from squeezy._io.options import InputError, ReadOptions

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
finite = st.floats(-1e12, 1e12)
suffixes = st.text("abXé中0-_.,;'\"/ ", max_size=5).map(lambda text: " ".join(text.split()))


@st.composite
def saved(draw, frame):
    """The frame under any mix of dialect, decoration, encoding and compression."""
    delimiter = draw(st.sampled_from(",;\t"))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = draw(st.sampled_from(["", "My study" + end, "# note" + end + end])) + frame.to_csv(
        sep=delimiter,
        decimal=draw(st.sampled_from(".,")),
        float_format="%.17e",
        lineterminator=end,
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        index_label=draw(st.sampled_from(["id", "", False])),
    )
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(content) if draw(st.booleans()) else content


@settings(seeded, max_examples=150)
@given(st.data(), st.integers(4, 8), st.integers(2, 6), st.booleans())
def test_any_way_of_saving_gives_the_same_study(tmp_path, data, n, p, transpose):
    samples = [f"s{i}_{data.draw(suffixes)}" for i in range(n)]
    genes = [f"g{j}_{data.draw(suffixes)}" for j in range(p)]
    values = np.reshape(data.draw(st.lists(finite, min_size=n * p, max_size=n * p)), (n, p))
    matrix = pd.DataFrame(values, samples, genes)
    sheet = pd.DataFrame({"response": np.arange(n) / 4}, samples)
    shuffled = sheet.iloc[data.draw(st.permutations(range(n)))]
    files = data.draw(saved(matrix.T if transpose else matrix)), data.draw(saved(shuffled))
    study = read(tmp_path, *files)
    pd.testing.assert_frame_equal(study.X, matrix, check_exact=True)
    np.testing.assert_array_equal(study.y, sheet["response"])


@settings(seeded, max_examples=300)
@given(st.data(), st.sampled_from(["matrix", "sheet", "groups"]))
def test_damage_gives_a_study_or_a_clear_error(tmp_path, data, victim):
    files = {
        "matrix": BY_GENE.to_csv(),
        "sheet": SHEET.to_csv(index=False),
        "groups": "gene,set\nTP53,a\nMYC,b\nBID,a\n",
    }
    text = files[victim]
    start = data.draw(st.integers(0, len(text)))
    stop = start + data.draw(st.sampled_from([0, 1, 5, 60, 1000]))
    files[victim] = text[:start] + data.draw(st.text(',\t;\n"# x1.\0', max_size=4)) + text[stop:]
    try:
        study = read(tmp_path, **files, unpenalized=["age", "sex"])
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(study.X).all(axis=None)
        assert len(study.y) == len(study.X)


@seeded
@given(st.lists(finite, min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_in_any_locale(numbers, marks):
    cells = [f"{number:,.2f}".translate(str.maketrans(",.", marks)) for number in numbers]
    style = detect_style(cells, "\t", ReadOptions())
    assert [style.parse(cell) for cell in cells] == [float(f"{number:.2f}") for number in numbers]


names = st.lists(st.text("aA1X.-#", min_size=1, max_size=3))


@seeded
@given(names, names)
def test_matching_is_one_to_one_and_prefers_exact_names(wanted, offered):
    pairs = match_names(wanted, offered)
    assert len(set(pairs.values())) == len(pairs)
    for name in set(wanted) & set(offered):
        assert offered[pairs[wanted.index(name)]] == name


@seeded
@given(names)
def test_numbering_makes_names_unique_and_keeps_the_unique_ones(given_names):
    unique = numbered(given_names)
    assert len(set(unique)) == len(given_names)
    assert all(
        a == b for a, b in zip(given_names, unique, strict=True) if given_names.count(a) == 1
    )
