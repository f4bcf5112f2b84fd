import random
import re
from dataclasses import replace

import pytest

import faultstream
from faultstream.report.diagrams.event_tree import ROW, event_trees
from faultstream.results.exhibits import headline


@pytest.fixture(scope="module")
def tank_farm(examples):
    return faultstream.solve(examples / "tank-farm.yaml", sequences=True)


def traced(drawing, number):
    """The steps that a reader meets, following the lines back from the end of a row."""
    steps, right = [], drawing.width + 1
    while True:
        row, edge = drawing.rows[number], drawing.width
        start = int(re.match(r"M(\d+) \d+H", row.lines[0])[1])
        for column in reversed(drawing.columns):
            edge -= column.width
            marks = (mark for mark in row.marks if edge <= mark.x < edge + column.width)
            steps += [(column.name, mark.text) for mark in marks if mark.x < right]
        if not start:
            return tuple(reversed(steps))
        while any(line.startswith(f"M{start} 0V") for line in drawing.rows[number].lines):
            number -= 1
            assert any(re.fullmatch(rf"M{start} \d+V{ROW}", x) for x in drawing.rows[number].lines)
        right = start


def test_the_answer_is_the_end_state_that_takes_most_failures(tank_farm):
    assert headline(tank_farm).name == "fire"


def test_a_linked_tree_is_drawn_in_place(tank_farm):
    overfill, pipe_break = event_trees(tank_farm)
    assert [c.name for c in overfill.columns] == ["no_shutoff", "bund_leaks", "ignition", "no_foam"]
    assert [row.entry.name for row in pipe_break.rows] == ["isolated", "unlit", "put_out", "burns"]
    assert [row.weighty for row in pipe_break.rows] == [False, False, False, True]


@pytest.mark.parametrize("seed", range(40))
def test_the_lines_lead_to_each_sequence_by_its_own_path(tank_farm, seed):
    """Paths may part on different events, repeat one, end early, or cross in their order."""
    chance, last = random.Random(seed), tank_farm.results[-1]
    paths = [
        tuple(
            (event, chance.choice("WF")) for event in chance.choices("abc", k=chance.randrange(5))
        )
        for _ in range(8)
    ]
    entries = [replace(last, name=str(n), paths=(path,)) for n, path in enumerate(paths)]
    (drawing,) = event_trees(replace(tank_farm, results=tuple(entries)))
    found = {int(row.entry.name): traced(drawing, n) for n, row in enumerate(drawing.rows)}
    assert found == dict(enumerate(paths))


def test_a_sequence_with_several_paths_is_counted_once(tank_farm):
    entry = replace(tank_farm.results[-1], value=0.5, paths=((("a", "W"),), (("a", "F"),)))
    (drawing,) = event_trees(replace(tank_farm, results=(entry,)))
    assert [row.value for row in drawing.rows] == ["0.5 (2 paths)", "counted above"]
