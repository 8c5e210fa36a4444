"""The ways in which a run ends without an answer."""


class Refusal(Exception):
    """The input cannot be answered as it stands. The message is for the user, and says what to change."""


class Fault(Exception):
    """A result failed its own check, or the solver failed. It is a defect in Redoubt, and nothing is written."""


class Cancelled(Exception):
    """The user pressed Cancel."""


class OutOfTime(Exception):
    """The time limit has passed, or a quota of work is spent. Searches catch it and return their incumbent."""


def spaced(number: float) -> str:
    """A number for a message, with thin spaces between its thousands: a comma is a decimal point to many readers."""
    return format(number, "_" if isinstance(number, int) else "_.9g").replace("_", "\u202f")
