"""AUX files, by position or by name, with the misspellings that published ones have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from stackelberg.common.errors import InputError, did_you_mean
from stackelberg.games.formats.mibs.files import number, read_lines

_KEYS = {
    **{key: key for key in ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB", "@NAME", "@MPS")},
    "@NUMVARS": "N",
    **dict.fromkeys(("@NUMCONSTRS", "@NUMCONSTR", "@NUMCONSTS"), "M"),
    **dict.fromkeys(("@OBJSENSE", "@OBJESENSE"), "OS"),
}
_ROW_LISTS = ("@CONSTRS", "@CONSTR", "@CONSTS")
_SENSES = {"1": 1, "MIN": 1, "MINIMIZE": 1, "-1": -1, "MAX": -1, "MAXIMIZE": -1}


class AuxiliaryEntry(NamedTuple):
    line: int
    word: str
    by_name: bool = False


class Auxiliary:
    """The values of each key, under its positional spelling."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries: dict[str, list[AuxiliaryEntry]] = defaultdict(list)
        lines = ((place, line.split()) for place, line in enumerate(read_lines(path), 1))
        self._read((place, words) for place, words in lines if words and words[0][0] not in "*#")
        self._check_count("N", "LC", "variables")
        self._check_count("N", "LO", "costs")
        self._check_count("M", "LR", "rows")

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"line {line}: {cause}", self.path)

    def single(self, key: str) -> AuxiliaryEntry | None:
        if (entries := self.entries[key])[1:]:
            self.fail(entries[1].line, f"{key} is given twice")
        return entries[0] if entries else None

    def numbers(self, key: str) -> list[float]:
        values = []
        for entry in self.entries[key]:
            try:
                values.append(number(entry.word))
            except ValueError as error:
                self.fail(entry.line, str(error))
        return values

    def sense(self) -> int:
        """1 if the follower minimises, and -1 if it maximises."""
        line, word, _ = self.single("OS") or AuxiliaryEntry(0, "1")
        if (sense := _SENSES.get(word.upper().removesuffix(".0"))) is None:
            self.fail(line, f"the sense should be 1, -1, MIN or MAX, not {word[:40]!r}")
        return sense

    def positions(self, key: str, names: Sequence[str], what: str) -> list[int]:
        """Where the entries of ``key`` stand among ``names``."""
        known = {name: position for position, name in enumerate(names)}
        found: dict[int, None] = {}
        for line, word, by_name in self.entries[key]:
            if not by_name and _is_count(word):
                if (position := int(word)) >= len(names):
                    self.fail(line, f"there is no {what} {word}: the last is {len(names) - 1}")
            elif (position := known.get(word, -1)) < 0:
                hint = did_you_mean(word[:40], names)
                self.fail(line, f"the MPS file has no {what} {word[:40]!r}{hint}")
            if position in found:
                self.fail(line, f"{what} {word} is listed twice")
            found[position] = None
        return list(found)

    def _read(self, lines: Iterator[tuple[int, list[str]]]) -> None:
        for line, (key, *rest) in lines:
            if key == "@VARSBEGIN":
                for place, words in self._list(lines, line, rest, ["@VARSEND"]):
                    if len(words) != 2:
                        self.fail(place, "should be a variable's name and its cost")
                    self.entries["LC"].append(AuxiliaryEntry(place, words[0], by_name=True))
                    self.entries["LO"].append(AuxiliaryEntry(place, words[1]))
            elif key in (f"{start}BEGIN" for start in _ROW_LISTS):
                for place, words in self._list(lines, line, rest, [f"{s}END" for s in _ROW_LISTS]):
                    self.entries["LR"] += [
                        AuxiliaryEntry(place, word, by_name=True) for word in words
                    ]
            elif key in _KEYS:
                place, words = (line, rest) if rest or key[0] != "@" else next(lines, (line, []))
                if not words or words[0] in _KEYS or (words[1:] and key not in ("@NAME", "@MPS")):
                    self.fail(line, f"{key} should be followed by one value")
                self.entries[_KEYS[key]].append(AuxiliaryEntry(place, " ".join(words)))
            else:
                hint = "; save the model as MPS" if key == "@LP" else did_you_mean(key[:40], _KEYS)
                self.fail(line, f"{key[:40]!r} is not a key that can be read{hint}")

    def _list(
        self, lines: Iterator[tuple[int, list[str]]], start: int, rest: list[str], ends: list[str]
    ) -> Iterator[tuple[int, list[str]]]:
        if rest:
            yield start, rest
        for line, words in lines:
            if len(words) == 1 and words[0] in ends:
                return
            if words[0].startswith("@"):
                break
            yield line, words
        self.fail(start, f"this list is never closed by {ends[0]}; is the file cut off?")

    def _check_count(self, count: str, key: str, what: str) -> None:
        if (stated := self.single(count)) is None:
            spelling = "N or @NUMVARS" if count == "N" else "M or @NUMCONSTRS"
            raise InputError(f"{spelling}: is required, to count the follower's {what}", self.path)
        if not _is_count(stated.word) or int(stated.word) != len(self.entries[key]):
            listed = len(self.entries[key])
            self.fail(stated.line, f"announces {stated.word[:40]} {what}, but {listed} are listed")


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 12
