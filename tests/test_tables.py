import pytest

from ap_ml.stance.examples import Example, assign_splits
from ap_platform.errors import UserError
from ap_platform.inputs.elites import read_elites
from ap_platform.inputs.labels import read_labels
from helpers import write_csv


def test_labels_read_the_same_from_a_european_spreadsheet(tmp_path):
    clean = write_csv(
        tmp_path / "a.csv", "text,stance", [("café, oui", "favor"), ("no", "neutral")]
    )
    saved = tmp_path / "b.csv"
    saved.write_bytes(
        "My labels;\r\n;\r\nStance ;TEXT\r\nFAVOUR;café, oui\r\nNONE;no\r\n;\r\n".encode("cp1252")
    )
    assert read_labels(saved) == read_labels(clean)


def test_an_unknown_label_names_its_line(tmp_path):
    path = write_csv(tmp_path / "a.csv", "text,stance", [("one\ntwo", "favor"), ("x", "2")])
    with pytest.raises(UserError, match=r"a.csv, line 4: stance is '2'"):
        read_labels(path)


def test_copies_of_a_text_stay_in_the_most_held_out_split():
    examples = [
        Example("Masks work! https://t.co/a", "masks", 0, "train"),
        Example("@someone masks work", "masks", 0, "test"),
        Example("no thanks", "masks", 1, "train"),
        Example("maybe", "masks", 2, "val"),
    ]
    assert assign_splits(examples) == examples[1:]


def test_missing_splits_are_drawn_from_the_text_alone():
    examples = [Example(f"text {number}", "masks", 0) for number in range(1000)]
    splits = [example.split for example in assign_splits(examples)]
    assert 70 < splits.count("test") < 130 and 70 < splits.count("val") < 130
    assert [example.split for example in assign_splits(examples[500:])] == splits[500:]


def test_elites_may_lack_a_score_or_an_id(tmp_path):
    lines = [("1", "Left", "-1,5"), ("", "@Right", "2"), ("3", "", "NA")]
    path = write_csv(tmp_path / "e.csv", "user_id,screen_name,phi", lines, delimiter=";")
    assert [(e.elite_id, e.phi) for e in read_elites(path)] == [
        ("1", -1.5),
        ("right", 2),
        ("3", None),
    ]


def test_a_zero_that_several_accounts_share_is_no_id(tmp_path):
    lines = [("0", "a", -1), ("0", "b", 1), (".", "c", "\\N")]
    for rows, ids in ((lines, ["a", "b", "c"]), (lines[1:], ["0", "c"])):
        path = write_csv(tmp_path / "e.csv", "user_id,screen_name,phi", rows)
        assert [elite.elite_id for elite in read_elites(path)] == ids


def test_a_labeller_column_alone_does_not_make_rows_votes(tmp_path):
    several = [("NA", "favor", "a"), ("NA", "None", "b"), ("NA", "None", "c")]
    path = write_csv(tmp_path / "a.csv", "text,stance,labeller", several)
    assert read_labels(path) == [Example("NA", "", label) for label in (0, 2, 2)]
    alone = [("one", stance, "x", "train", "a") for stance in ("favor", "against")]
    (tmp_path / "labelled").mkdir()
    for folder, labels in ((tmp_path, [0, 1]), (tmp_path / "labelled", [1])):
        path = write_csv(folder / "b.csv", "text,stance,target,split,labeller", alone)
        assert [example.label for example in read_labels(path)] == labels
