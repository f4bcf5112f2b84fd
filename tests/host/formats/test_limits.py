"""`bench/limits.py` measures the time and memory of these refusals."""

import pytest

from faultstream.core.errors import InputError
from faultstream.formats import limits
from tests.support.hostile_files import PAST_A_LIMIT, TREE


@pytest.mark.slow
@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_in_a_few_lines(refusal, case):
    name, text, words = PAST_A_LIMIT[case]
    error = refusal(text(), name)
    assert words in error.cause
    assert len(error.cause) < 200


def test_nesting_up_to_the_limit_is_read(load):
    depth = limits.NESTING - 2
    value = "min(" * depth + "0.5" + ")" * depth
    tree = load(TREE.replace("{not: a}", "{not: " * depth + "a" + "}" * depth) + value)
    assert (len(tree.gates), tree.events["a"].value.value({})) == (depth, 0.5)


def test_includes_cannot_multiply(write, load):
    for level in range(9):
        link = f'<i:include xmlns:i="http://www.w3.org/2001/XInclude" href="{level + 1}.xml"/>'
        write(f"<a>{link * 10}</a>", f"{level}.xml")
    write("<a/>", "9.xml")
    with pytest.raises(InputError, match="too many files"):
        load(f"<opsa-mef><a>{link.replace('9.xml', '0.xml')}</a></opsa-mef>", "m.xml")
