"""Small models of how Windows reads a command line: first `cmd`, then `CommandLineToArgvW`."""

import re

VARIABLES = ("a", "path")


def through_cmd(line, readings):
    """What reaches the program. A batch file that passes on `%*` makes a second reading, which expands nothing."""
    for name in re.findall(r"(?=%([^%:]+)(?::[^%]*)?%)", line):
        assert name.lower() not in VARIABLES, f"%{name}% is expanded in {line}"
    for _ in range(readings):
        quoted = False
        kept = []
        characters = iter(line)
        for character in characters:
            quoted ^= character == '"'
            assert quoted or character not in "&|<>()", f"{character} is an operator in {line}"
            kept.append(next(characters) if character == "^" and not quoted else character)
        line = "".join(kept)
    return line


def arguments(line):
    """It refuses "" inside quotes, on which Windows's parsers differ."""
    words = [""]
    quoted = False
    for token in re.finditer(r'(\\*)"|.', line):
        if token[1] is not None:
            words[-1] += token[1][: len(token[1]) // 2]
            if len(token[1]) % 2:
                words[-1] += '"'
            else:
                assert not (quoted and line.startswith('"', token.end())), f"a doubled quote in {line}"
                quoted = not quoted
        elif token[0] in " \t" and not quoted:
            words.append("")
        else:
            words[-1] += token[0]
    return words
