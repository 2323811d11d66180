import numpy as np
import openpyxl
import pytest
from scipy.stats import ttest_rel

from labsync.base.errors import InputError
from labsync.results.r2_tables.analyse_table import analyse_table
from tests.storage.importers.samples import as_lines, save

NAMES = ["uncorrelated", "common", "none"]
R2 = np.random.default_rng(3).uniform(0.5, 0.9, (8, 3)).round(6)
WIDE = as_lines(R2)
LONG = [(pair + 1, NAMES[k], r2) for (pair, k), r2 in np.ndenumerate(R2)]


def check(results, r2=R2):
    assert len(results.comparisons) == 3
    for found in results.comparisons:
        both = r2[:, [NAMES.index(found.a), NAMES.index(found.b)]]
        both = both[~np.isnan(both).any(axis=1)]
        assert (found.n, found.test.p) == (len(both), pytest.approx(ttest_rel(*both.T).pvalue))


@pytest.mark.parametrize(
    ("lines", "columns"),
    [
        (WIDE, NAMES),
        (as_lines(R2[:, ::-1], "  "), NAMES[::-1]),
        (["No noise,Common,R2_uncorrelated", *as_lines(R2[:, ::-1])], None),
        (["none,common,uncorrelated", *as_lines(R2[:, ::-1])], NAMES),
        (["x,y,z", *WIDE], NAMES),
        (["pair," + ",".join(NAMES), *(f"{n},{row}" for n, row in enumerate(WIDE))], None),
        (
            [",uncorrelated,common,none", *(f"E{n},{r}" for n, r in enumerate(WIDE)), "Mean,1,1,1"],
            None,
        ),
        ([f"{n},{row}" for n, row in enumerate(WIDE)], ["pair", *NAMES]),
        ([f"E{n},{row}" for n, row in enumerate(WIDE)], NAMES),
        (
            [
                "R² by pair",
                "",
                "Pair;Condition;R²",
                *(f"{p};{c};{r}".replace(".", ",") for p, c, r in LONG),
            ],
            None,
        ),
        ([f"{c.upper()} P{p} {r}" for p, c, r in LONG[::-1]], None),
        ([f"{p},50 mV,{c},{r}" for p, c, r in LONG], ["pair", "amplitude", "condition", "r2"]),
    ],
)
def test_shapes_of_table(tmp_path, lines, columns):
    check(analyse_table(save(tmp_path / "a.txt", lines), columns))


def test_each_amplitude_is_tested_apart(tmp_path):
    rows = [f"{p},{mv},{c},{r}" for mv in (25, 50) for p, c, r in LONG]
    results = analyse_table(save(tmp_path / "a.csv", ["pair,amplitude (mV),condition,r2", *rows]))
    assert [(c.amplitude_v, c.n) for c in results.comparisons] == [(0.025, 8)] * 3 + [(0.05, 8)] * 3


@pytest.mark.parametrize("row", [0, 4, 7])
@pytest.mark.parametrize("column", [0, 2])
@pytest.mark.parametrize("word", ["", "NaN", "#N/A"])
def test_a_missing_value_drops_only_what_needs_it(tmp_path, word, row, column):
    r2 = R2.copy()
    r2[row, column] = np.nan
    lines = [line.replace("nan", word) for line in as_lines(r2)]
    results = analyse_table(save(tmp_path / "a.csv", lines), NAMES)
    check(results, r2)
    assert f"{NAMES[column]} of pair {row + 1} (line {row + 1})" in results.warnings[0]


@pytest.mark.parametrize("word", ["", "NA"])
def test_a_first_row_without_numbers_is_not_a_header(tmp_path, word):
    rows = ["pair,condition,r2", f"P1,uncorrelated,{word}"]
    rows += [f"P{p},{c},{r}" for p, c, r in LONG[1:]]
    assert "(line 2)" in analyse_table(save(tmp_path / "a.csv", rows)).warnings[0]
    rows[1] = "P1,uncorrelated,lost"
    with pytest.raises(InputError, match="line 2: 'lost'"):
        analyse_table(save(tmp_path / "a.csv", rows))


def test_workbook(tmp_path):
    r2, book = R2.copy(), openpyxl.Workbook()
    r2[0, 2] = np.nan
    book.active.append(["Notes only"])
    sheet = book.create_sheet("values")
    for row in [NAMES, r2[0, :2].tolist(), *r2[1:].tolist()]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    check(analyse_table(tmp_path / "a.xlsx"), r2)
    with pytest.raises(InputError, match="Choose from: values"):
        analyse_table(tmp_path / "a.xlsx", sheet="other")


@pytest.mark.parametrize(
    ("lines", "columns", "cause"),
    [
        (WIDE, None, "not guessed.*--columns"),
        (WIDE, NAMES[:2], "has 3 columns, but --columns names 2"),
        (WIDE, ["uncorelated", "common", "none"], 'Did you mean "uncorrelated"'),
        (WIDE, ["common", "common", "none"], "both hold"),
        (["common,x,y", *WIDE], NAMES, "is headed 'common'"),
        (["oops,0.5,0.5", *WIDE], NAMES, "line 1: 'oops'"),
        ([*WIDE, "0.5,66.1,0.5"], NAMES, "line 9: '66.1' .* between 0 and 1"),
        ([*WIDE, "0.5,0.5"], NAMES, "line 9: has 2 cells"),
        (["condition,r2", *(f"{c},{r}" for _, c, r in LONG)], None, "each row's pair"),
        (["pair,D,condition,r2", *(f"{p},50,{c},{r}" for p, c, r in LONG)], None, "no unit"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, lines, columns, cause):
    with pytest.raises(InputError, match=cause):
        analyse_table(save(tmp_path / "a.csv", lines), columns)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("D0025", [0.11785, 0.907985, 1.06534, 0.306108, 0.92549, 0.371571]),
        ("D005", [2.53793, 0.019139, 6.06801, 0.000005, 2.37555, 0.027121]),
    ],
)
def test_the_measured_pairs(shared_data, name, published):
    results = analyse_table(shared_data / "measured" / f"{name}-Values.txt", NAMES)
    found = [value for one in results.comparisons for value in (one.test.t, one.test.p)]
    assert found == pytest.approx(published, abs=6e-6)


def test_a_summary_is_skipped_wherever_the_pairs_are_named(tmp_path):
    rows = [f"{row},E{n}" for n, row in enumerate(WIDE)]
    lines = [",".join([*NAMES, "pair"]), *rows, "0.7,0.7,0.7,Mean:", "0.1,0.1,0.1,SD"]
    check(analyse_table(save(tmp_path / "a.csv", lines)))


def test_a_row_of_means_without_a_name_is_pointed_out(tmp_path):
    lines = as_lines(np.vstack([R2, R2.mean(axis=0), R2.std(axis=0)]).round(3))
    (warning,) = analyse_table(save(tmp_path / "a.csv", lines), NAMES).warnings
    assert warning.startswith("Line 9 equals the mean")
    assert not analyse_table(save(tmp_path / "b.csv", WIDE), NAMES).warnings


@pytest.mark.parametrize("header", [[], ["pair,condition,r2"]])
def test_naming_conditions_chooses_them_from_a_long_table(tmp_path, header):
    path = save(tmp_path / "a.csv", [*header, *(f"{p},{c},{r}" for p, c, r in LONG)])
    check(analyse_table(path, NAMES))
    (only,) = analyse_table(path, NAMES[1:]).comparisons
    assert (only.a, only.b, only.n) == ("common", "none", 8)


@pytest.mark.parametrize("columns", [None, NAMES])
def test_a_transposed_table_is_called_so(tmp_path, columns):
    lines = [f"{name},{row}" for name, row in zip(NAMES, as_lines(R2.T), strict=True)]
    with pytest.raises(InputError, match="Transpose it"):
        analyse_table(save(tmp_path / "a.csv", lines), columns)
