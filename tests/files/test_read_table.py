"""`read_table` reads a file as the command does."""

import numpy as np
import pytest
from support.shell import assert_prints, shell_in

import selective_tg as stg

X, y = stg.load_diabetes()
DATA = X.assign(y=y, ward=np.arange(442) % 3, bp=X.bp.mask(y.index % 50 == 0, -999))


def test_it_gives_the_commands_numbers(tmp_path, monkeypatch, capsys):
    run = shell_in(tmp_path, monkeypatch, capsys, DATA)
    DATA.to_csv("data.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    frame = stg.read_table(
        "data.csv", exclude=["S4", "sex"], categorical="ward", na_values={"bp": -999}, where="sex!=1"
    )
    line = "data.csv --response y --auto --missing drop --exclude S4 sex --categorical ward --na-values bp=-999"
    assert_prints(run, f"{line} --where sex!=1", stg.analyze(frame, "y", missing="drop").to_frame())


def test_its_advice_is_in_its_own_arguments(tmp_path):
    (path := tmp_path / "data.csv").write_text('a,y\n"1,234",1\n"2,345",2\n')
    with pytest.raises(ValueError, match='decimal="point" or decimal="comma"'):
        stg.read_table(path)
    assert stg.read_table(path, decimal="point").a.tolist() == [1234, 2345]
    assert stg.read_table(path, decimal="comma", columns="a").a.tolist() == [1.234, 2.345]
    with pytest.raises(ValueError, match="exclude 'why' is not a column"):
        stg.read_table(path, exclude="why")


def test_what_is_left_out_draws_a_warning(tmp_path):
    (path := tmp_path / "data.csv").write_text("a,y\n1,2\n3,5\n4,1\n6,6\nTotal,14\n")
    with pytest.warns(stg.SelectiveWarning, match="line 6 left out"):
        assert stg.read_table(path).index.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("options", [{"separator": "ab"}, {"decimal": "dot"}, {"skip": -1}, {"where": "a>=1"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        stg.read_table("unread.csv", **options)
