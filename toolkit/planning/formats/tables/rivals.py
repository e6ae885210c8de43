"""Guesses at the columns of ids and references, held against the other tables.

A guess stands if no other column would link the rows differently. Otherwise the user is asked.
The order of the columns never decides.
"""

import re
from collections.abc import Mapping

from stackelberg.files.cells import as_label
from stackelberg.files.columns import Match, Rank
from stackelberg.files.grids import CellGrid
from stackelberg.files.headings import plain_name
from stackelberg.files.tables import InputTable
from stackelberg.planning.formats.tables.draft import Draft
from stackelberg.planning.formats.tables.schema import CODE, COLUMNS, ORDER_NUMBER

_REFERENCES = ("retailer", "depot", "plant", "product")
# Where several columns would do as labels, the first of these patterns to fit a heading ranks it.
_PREFERENCE = {
    "id": 0,
    ORDER_NUMBER: 3,
    f".*{CODE}|sku": 1,
    ".*(name|description)": 4,
    "location|site|destination": 5,
    ".*": 2,
}


def settle_labels(draft: Draft, grids: Mapping[str, CellGrid]) -> None:
    tables = {name: table for name, table in draft.tables.items() if name in COLUMNS}
    matrices = [grid for name, grid in grids.items() if name not in draft.tables]
    for name, table in tables.items():
        if len(tied := _tied(table, "id")) > 1:
            mentioned = {as_label(c) for grid in matrices for r in grid.rows for c in r.cells[:2]}
            for other in tables.values():
                mentioned.update(*map(other.labels, other.claims(name.removesuffix("s"))))
            _choose_id(table, tied, mentioned)
    for table in tables.values():
        for field in (*_REFERENCES, "producer"):
            if _tied(table, field) and f"{field}s" in tables:
                _choose_reference(draft, table, field)
            elif len(tied := _tied(table, field)) > 1:
                _choose_grouping(table, field, tied)


def _tied(table: InputTable, field: str) -> dict[int, Match]:
    """The best guesses at ``field``, the preferred first. Empty if it was not guessed."""
    if field not in table.matches or (rank := table.matches[field].rank) <= Rank.EXACT:
        return {}
    return {at: match for at, match in _preferred(table, field).items() if match.rank == rank}


def _preferred(table: InputTable, field: str) -> dict[int, Match]:
    def preference(claim: tuple[int, Match]) -> tuple[bool, int, int, str]:
        name = plain_name(table.header.texts[claim[0]])
        place = next(n for pattern, n in _PREFERENCE.items() if re.fullmatch(pattern, name))
        return not all(table.labels(claim[0])), claim[1].rank, place, name

    return dict(sorted(table.claims(field).items(), key=preference))


def _choose_id(table: InputTable, tied: dict[int, Match], mentioned: set[str]) -> None:
    """Ids change no plan, so any will do that tell the rows apart and that other tables use."""

    def merit(at: int) -> tuple[int, int]:
        labels = set(table.labels(at)) - {""}
        return len(labels & mentioned), len(labels)

    best = max(tied, key=merit)
    table.switch("id", best, tied[best])


def _choose_reference(draft: Draft, table: InputTable, field: str) -> None:
    axis, claims = draft.axis(f"{field}s"), _preferred(table, field)
    known = {**axis.names, **{each: each for each in axis.ids}}
    draft.forget(f"{field}s")  # rows may yet be left out

    def links(at: int) -> tuple[str | None, ...]:
        return tuple(map(known.get, table.labels(at)))

    def is_own_key(at: int) -> bool:
        return bool(re.fullmatch(f"id|{ORDER_NUMBER}", plain_name(table.header.texts[at])))

    linking = [at for at in claims if any(links(at))]
    linking = [at for at in linking if not is_own_key(at)] or linking
    whole = [at for at in linking if all(links(at))]
    if [plain_name(table.header.texts[at]) for at in linking] == ["id"]:
        # This is the weakest guess, so a column of any name rivals it if it holds such ids.
        whole += [
            at for at in table.own.candidates().values() if at not in claims and all(links(at))
        ]
    # A column with one misspelt id is still a rival; one that links a stray row is not.
    rivals = whole + [
        at for at in linking if at not in whole and 2 * links(at).count(None) <= len(table.rows)
    ]
    by_row = zip(*map(links, rivals), strict=True)
    if any(len(set(targets) - {None}) > 1 for targets in by_row):
        table.ask(field, rivals)
    best = next(at for at in (*whole, *linking, *claims) if at in claims)
    table.switch(field, best, claims[best])


def _choose_grouping(table: InputTable, field: str, tied: dict[int, Match]) -> None:
    """With no table to refer to, the labels say only which rows belong together."""
    best, *_ = tied
    labels = [table.labels(at) for at in tied if any(table.labels(at))]
    groups = len(set(zip(*labels, strict=True)))
    is_finest = len(set(table.labels(best))) >= groups
    if not is_finest or (field == "producer" and any(len(set(each)) < groups for each in labels)):
        table.ask(field, tied)
    table.switch(field, best, tied[best])
