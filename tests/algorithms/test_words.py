from redoubt.algorithms.words import after_losses, against, counted, figure, listing, losses_named, measured, percent


def test_figures():
    values = [0, 3, 2.5, 1234567.8, 0.00123456, 99.996, float("inf"), None]
    assert [figure(value) for value in values] == ["0", "3", "2.5", "1\u202f234\u202f568", "0.001235", "100", "–", "–"]
    assert (measured(2, "km"), measured(2, "people × km")) == ("2 km", "2 (people × km)")
    assert (measured(1.9, "cost"), measured(1, "cost")) == ("1.9 units of “cost”", "1 unit of “cost”")
    assert measured(300, "Metres") == "300 Metres"


def test_no_figure_can_be_taken_for_thousands_where_the_comma_is_the_decimal_mark():
    assert [figure(1.234), figure(1.125, 8), figure(0.125), figure(9.999)] == ["1.23", "1.1250", "0.125", "10"]


def test_words_fit_their_numbers():
    assert (counted(1.00001, "train"), counted(0, "train")) == ("1 train", "0 trains")
    assert [after_losses(k) for k in range(3)] == [
        "with nothing lost",
        "after the worst loss",
        "after the worst 2 losses",
    ]
    assert (percent(999, 1000), percent(5, 5)) == ("over 99%", "100%")
    assert against(3, 0) == "against 0 on a normal day"


def test_losses_are_named_by_their_number_their_order_and_their_proof():
    assert (losses_named(1), losses_named(2, proven=False)) == ("loss", "2 losses found")
    assert (losses_named(1, further=True), losses_named(3, further=True)) == ("further loss", "3 further losses")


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
