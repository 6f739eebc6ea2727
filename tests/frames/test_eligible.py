"""`where` acts as if the frame held only its eligible units."""

import pandas as pd
import pytest

import paretostrata as ps

FRAME = pd.DataFrame(
    {"id": range(60), "s": ["a", "b", "c"] * 20, "open": ["yes"] * 45 + ["no", None, "no"] * 5}
)
FRAME["staff"] = (FRAME["id"] * 7 % 11).where(FRAME["id"] != 3)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("open", "open == 'yes'"),
        ("open=YES", "open == 'yes'"),
        ("open!=", "open == open"),
        (["staff >= 4", "s!=b"], "staff >= 4 and s != 'b'"),
        (["staff<9", "s=a,c"], "staff < 9 and s != 'b'"),
    ],
)
def test_as_if_the_others_were_not_there(write, where, query):
    path, kept = write(FRAME.to_csv(index=False)), FRAME.query(query)
    table = ps.summarize(path, by="s", vars="id", where=where)
    assert table["N"].tolist() == kept.groupby("s").size().tolist()
    plan = {"by": "s", "allocation": [3] * len(table), "seed": 4}
    ours, theirs = ps.draw(path, where=where, **plan), ps.draw(kept, **plan)
    assert ours[["id", "weight"]].equals(theirs[["id", "weight"]])
    assert ours.attrs["ineligible"] == 60 - len(kept)


@pytest.mark.parametrize(
    ("where", "told"),
    [
        ("open!=noo", 'no unit has "noo".*"no"'),
        ("staff>99", "no unit that meets"),
        ("staff>many", "Write it as"),
        ("staff", "not yes or no"),
        ("stuff=1", 'Did you mean "staff"'),
    ],
)
def test_a_condition_that_cannot_be_meant(where, told):
    with pytest.raises(ps.InputError, match=told):
        ps.summarize(FRAME, by="s", vars="id", where=where)
