"""Short records inside long ones."""

import pytest

import lshx

FILLER = " ".join(f"w{number}" for number in range(5000))
CORPUS = [FILLER, f'{FILLER} she asked, "where do barn owls nest", and left']
QUESTIONS = ["How far can an elk swim?", "Where do barn owls nest?"]


def test_a_question_is_found_inside_a_long_text() -> None:
    found = lshx.pairs(QUESTIONS, against=CORPUS, metric="containment")
    assert [column.tolist() for column in found] == [[1], [1], [1.0]]
    assert len(lshx.pairs(CORPUS, against=QUESTIONS, metric="containment")[0]) == 0
    assert lshx.dedup(CORPUS, metric="containment").tolist() == [1, 1]
    assert lshx.dedup(CORPUS, against=QUESTIONS, metric="containment").tolist() == [0, ~1]


def test_the_score_of_sets_is_a_share_of_the_first() -> None:
    small, large = [[1, 2, 3, 9]], [list(range(3)), list(range(8)), [7]]
    _, rows, scores = lshx.pairs(small, against=large, metric="containment", k=2)
    assert (rows.tolist(), scores.tolist()) == ([1, 0], [0.75, 0.5])


def test_a_text_shorter_than_the_shingle_is_warned_of() -> None:
    with pytest.warns(RuntimeWarning, match="shorter than one shingle"):
        lshx.pairs(["owls nest"], against=CORPUS, metric="containment", shingle="words:3")
