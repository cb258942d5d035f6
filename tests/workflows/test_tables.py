"""Tables as programs and spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tdpsf import StudyError
from tdpsf.study.readers.table import reading

CLEAN = "x,V\n-1.5,0.25\n0,-2e-3\n1.5,1250.5\n"
VALUES = [[-1.5, 0.25], [0, -2e-3], [1.5, 1250.5]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read_file(content):
        (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with reading("table.csv", tmp_path) as sheet:
            return sheet

    return read_file


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("Pöschl–Teller, 3 points\n" + CLEAN.replace("-", "–")).encode("cp1252"),
        CLEAN.replace("-", "−").replace(",", " , "),
        CLEAN.replace("2e-3", "2.0D-03").replace(",", "   "),
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        "sep=;\nWell 7; 2024\n;\n" + GERMAN.replace("\n", ";\n;;\n"),
        'x,V\n"-1,5","0,25"\n"0","-0,002"\n"1,5","1250,5"',
        "# x V\n-1.5 0.25  # first; of 3\n# 9 9\n0 -0.002\n\n+1.5 1250.5\n",
        CLEAN.replace("V\n", "V\n[nm],[eV]\n# 9,9\n"),
        ",x,V\n0,-1.5,0.25\n1,0,-0.002\n2,1.5,1250.5\n",
    ],
)
def test_every_form_gives_the_same_numbers(read, content):
    sheet = read(content)
    assert (sheet.header, sheet.values.tolist()) == (("x", "V"), VALUES)


@pytest.mark.parametrize("text", ["0,1+2j\n1,-3j", "0 (1+2j)\n1 (0-3j)", "0;1 + 2i\n1;-3i", "0 1+2i\n1 -3i"])
def test_complex_cells(read, text):
    assert read(text).values.tolist() == [[0, 1 + 2j], [1, -3j]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "O.25"), "line 2: 'O.25' is not"),
        (CLEAN.replace("-1.5", "-l.5"), "line 2: '-l.5' is not"),
        (CLEAN.replace("-2e-3", "nan"), "line 3: 'nan' is not"),
        (CLEAN.replace("-2e-3", "1e999"), "line 3: '1e999' is not"),
        (CLEAN.replace("-2e-3", ""), "line 3 lacks a value"),
        (CLEAN.replace("-1.5", "#DIV/0!"), "line 2: '#DIV/0!' is not"),
        (CLEAN + "#N/A,7\n", "line 5: '#N/A' is not"),
        (CLEAN.replace("-1.5,0.25", "NaN,NaN"), "line 2: 'NaN' is not"),
        (CLEAN.replace("-2e-3", "(0.002)"), "line 3: brackets may mean"),
        ("x,V,note\n0,1,first\n1,2,last\n", "remove any column of text"),
        ("0,1\n0.1,2.0\n0.2,3.0\n", "line 1 may only number the columns"),
        (CLEAN + "Total,7\n", "line 5: 'Total'"),
        (GERMAN.replace("1250", "1.250"), "nothing between thousands"),
        ("1\t1,250\n2\t900\n", "'1,250' may be thousands or decimals"),
        ("1;1.250\n2;900\n", "'1.250' may be thousands or decimals"),
        ("x,V\n", "no rows of numbers"),
        (b"PK\x03\x04", "workbook"),
        ("σ\n".encode() + "ö\n1,2".encode("cp1252"), "line 2 is not Unicode"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(StudyError, match=f"table.csv: .*{message}"):
        read(content)


def test_a_pickle_in_an_array_file_is_not_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    with pytest.raises(StudyError, match="not a plain array"), reading("objects.npy", tmp_path):
        pass


@settings(
    derandomize=True,
    max_examples=150,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (";", ".")]),
    st.sampled_from(["{!r}", "{:.17e}", '"{!r}"']),
    st.sampled_from(["", "A well; deep, too\n\n"]),
)
def test_any_numbers_are_read_back_exactly(read, rows, marks, form, title):
    delimiter, point = marks
    lines = [delimiter.join(form.format(value).replace(".", point) for value in row) for row in rows]
    assert read(title + "\n".join(lines)).values.tolist() == [list(row) for row in rows]
