"""Tables as programs and spreadsheets save them."""

import random
import re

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
        "3\n" + CLEAN + "end\n",
        "Made 2024-05-01 12:30\n2024-05-01\n3 2 ! rows, columns\n" + CLEAN.replace("V\n", "V\n[nm],1/cm\n"),
        "@ s0 line 1 2\n@ world 0, 0, 1, 1\n" + CLEAN.replace(",", " ") + "&\n",
        ",x,V\n0,-1.5,0.25\n1,0,-0.002\n2,1.5,1250.5\n",
    ],
)
def test_every_form_gives_the_same_numbers(read, content):
    sheet = read(content)
    assert (sheet.header, sheet.values.tolist()) == (("x", "V"), VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "0,1+2j\n1,-3j",
        "0 (1+2j)\n1 (0-3j)",
        "0;1 + 2i\n1;-3i",
        "0 1+2i\n1 -3i",
        "0 (1,2)\n1 (0,-3)",
        "0,(1.,2.)\n1,(0.,-3.)",
        " 0   (  1.0 ,  0.2D+01)\n 1   ( 0.0, -3.0 )",
        "0 1+2j\n1 0+-3j",
        "0 1.0 + 2.0im\n1 0.0 - 3.0im",
        "0\t1. + 2.*I\n1\t0. - 30.*^-1*I",
    ],
)
def test_complex_cells(read, text):
    assert read(text).values.tolist() == [[0, 1 + 2j], [1, -3j]]


@pytest.mark.parametrize("cell", ["1.8-136", "0.18-135", ".18-135", "1.8*^-136", "1.8`20.*^-136"])
def test_exponents_without_a_letter(read, cell):
    assert read(f"{cell}\n-1.0+100\n1.5+100j").values.tolist() == [[1.8e-136], [-1e100], [1.5 + 100j]]


def test_a_count_as_wide_as_the_table_is_told_from_data(read):
    column = "\n".join(f"{value:.3f}" for value in np.linspace(0, 1, 11))
    assert read(f"11\n{column}").values.shape == (11, 1)
    assert read(f"12\n{column}").values.shape == read(f"11.0\n{column}").values.shape == (12, 1)
    assert read("n\n3\n2\n1\n0").values.shape == (4, 1)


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
        ("1.8-13\n2.0\n3.0\n", "line 1: '1.8-13' is not"),
        ("0.0eV 1.0eV\n0.5 2.0\n", "line 1: '0.0eV' is not"),
        ("***** *****\n0.5 2.0\n", r"line 1: '\*+' is not"),
        ("zero 1.0\n# checked\n0.5 2.0\n", "line 1: 'zero' is not"),
        ("0.0 1.0\nx,V\n0.5,2.0\n", "line 1"),
        ("4\n" + CLEAN, "line 1 is neither a full row nor the count of the 3 rows"),
        ("2\n0.5\n0.25\n", "line 1 may be data, or may count"),
        ("0 1\n1 2\n&\n0 3\n1 4\n&\n", "line 3 closes the table, but more follows"),
        ("0;(1,5)\n1;(2,5)\n", "line 1: brackets may mean"),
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


REALS = [
    lambda v: (f"{v:.3f}-136", float(f"{v:.3f}e-136")),
    lambda v: (f"{v:.4f}", round(v, 4)),
    lambda v: (f"{v:.3E}".replace("E", "D"), float(f"{v:.3E}")),
    lambda v: (f"{v:.3f}*^-20", float(f"{v:.3f}e-20")),
    lambda v: (str(round(v) or 1), round(v) or 1),
]
COMPLEX = ["({},{} )", "( {}, {})", "({}+{}j)", "{}+{}j", "{} + {}im", "{} + {}*I"]
DAMAGED = [
    "O.25",
    "l.5",
    "1.5x",
    "1..5",
    "1.8-13",
    "1e",
    "nan",
    "-Inf",
    "#N/A",
    "#REF!",
    "****",
    "1/3",
    "<0.1",
    "2_0",
]
TITLES = ["A well; deep, too", "1D Morse curve", "# 1 2 3", "2024-05-01", "-----", "Run 7 of the scan", ""]


def random_table(rng):
    """The text, the rows of numbers that it holds, and the lines that are damaged."""

    def cell():
        (real, a), (imaginary, b) = (rng.choice(forms)(rng.uniform(-9, 9)) for forms in (REALS, REALS[1:]))
        return (
            (rng.choice(COMPLEX).format(real, imaginary), complex(a, b)) if rng.random() < 0.3 else (real, a)
        )

    height, width, delimiter = rng.randint(2, 9), rng.randint(1, 3), rng.choice([" ", "\t", ",", ", ", ";"])
    rows = [[cell() for _ in range(width)] for _ in range(height)]
    lines = rng.sample(TITLES, rng.randint(0, 2))
    lines += rng.choice([[], [], [f"{height}"], [f"{height} {width}"]])
    lines += rng.choice([[], [delimiter.join(["x", "V", "W"][:width])]])
    damaged, share = [], rng.choice([0, 0, 0.5, 1])
    for i, row in enumerate(rows):
        cells = [rng.choice(DAMAGED) if rng.random() < share * (i < 2) else text for text, _ in row]
        lines.append(delimiter.join(cells))
        damaged += [len(lines)] * (cells != [text for text, _ in row])
    lines += rng.choice([[], ["&"], ["END"]])
    return "\n".join(lines), [[value for _, value in row] for row in rows], damaged


def test_no_row_of_numbers_is_dropped(read):
    rng, sound, refused = random.Random(0), 0, 0
    for _ in range(600):
        text, values, damaged = random_table(rng)
        try:
            found = read(text).values.tolist()
        except StudyError as error:
            found = str(error)
        if isinstance(found, str):
            assert re.search(r"line \d|no rows of numbers", found), text
            assert damaged or "may be data" in found, text
            refused += not damaged
        else:
            assert not damaged, text
            assert found == values, text
            sound += 1
    assert refused < sound / 5
