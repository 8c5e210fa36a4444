from redoubt.ui.report.markup import tag
from redoubt.ui.words import against, figure, listing, measured


def test_figures():
    values = [0, 3, 2.5, 1234567.8, 0.00123456, 99.996, float("inf"), None]
    assert [figure(value) for value in values] == ["0", "3", "2.5", "1,234,568", "0.001235", "100", "–", "–"]
    assert (measured(2, "km"), measured(2, "people × km")) == ("2 km", "2 (people × km)")


def test_comparisons():
    assert [against(value, 200) for value in (200, 250, 199)] == [
        "the same as normal",
        "25% above normal",
        "0.5% below normal",
    ]


def test_lists():
    assert [listing(list("abcde"[:count]), 3) for count in (0, 1, 2, 4, 5)] == [
        "none",
        "a",
        "a and b",
        "a, b, c and d",
        "a, b, c and 2 more",
    ]


def test_text_and_attributes_are_escaped_but_nested_tags_are_not():
    assert tag("p", "<", [tag("b", "&")], kind='"') == '<p class="&quot;">&lt;<b>&amp;</b></p>'
