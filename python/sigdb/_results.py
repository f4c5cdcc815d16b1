"""Scores, as rows."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args, overload

_ROWS_SHOWN = 20


@dataclass(frozen=True, slots=True)
class Match:
    """How one entry of a database compares with one sample. The fields are the command's columns.

    Both were hashed into a filter, a bit vector whose bits are called slots. Similarities are
    fractions from 0 to 1, and are None where a database gives allele distances instead. Under the
    scheme "threshold", so are the counts of slots.
    """

    query: str
    """The sample's name."""
    entry: str
    """The entry's name, or the opaque handle that only its owner can resolve."""
    intersection: int | None
    """The slots that are set in both filters."""
    query_magnitude: int | None
    """The slots that are set in the sample's filter."""
    entry_magnitude: int | None
    """The slots that are set in the entry's filter."""
    iou: float | None
    """The intersection, as a share of the slots set in either filter."""
    ioq: float | None
    """The intersection, as a share of the sample's set slots."""
    iod: float | None
    """The intersection, as a share of the entry's set slots."""
    jaccard: float | None
    """Of the k-mers (runs of k letters) that either has, the share that both have."""
    containment_query: float | None
    """The share of the sample's k-mers that the entry has."""
    containment_entry: float | None
    """The share of the entry's k-mers that the sample has."""
    ani: float | None
    """The estimated share of letters that agree, if the match is significant."""
    p_value: float | None
    """The chance that unrelated sequences would have so large an intersection."""
    significant: bool
    """Whether they share more than chance explains. It is always False for allele distances."""
    shared_loci: int | None = None
    """For allele distances, the places in the genome that both have."""
    allele_distance: int | None = None
    """The number of those places at which the two differ, unless the pair is not judged."""
    owner: str | None = None
    """Your name for the entry's owner, in a search of `owners`."""
    metadata: Mapping[str, str] = field(default_factory=dict, hash=False)
    """What the owner publishes about the entry, by the columns' titles."""
    reason: str | None = None
    """Why the pair is not judged, or how its distance may be too high."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """What became of one sample at one owner. A sample with no row may not be one with no match."""

    query: str
    """The sample's name."""
    owner: str | None
    """Your name for the owner, in a search of `owners`."""
    outcome: Literal["match", "no match", "not judged", "not answered"]
    """With "not judged", none was found but one may have been missed."""
    reason: str | None
    """Why it is not judged or not answered, or why it may have more matches."""
    matches: int
    """How many entries match it, whether or not they have rows."""
    radius: int | None
    """The allele distance within which an entry matches."""
    left_out: int
    """The incomplete or mixed entries that may have been missed."""


# sigdb's own columns by their names, and the owners'.
_Columns = tuple[dict[str, list[Any]], dict[str, list[Any]]]

# Each column's type, without its None. The owners' columns are text.
_TYPES: dict[str, Any] = {own.name: (*get_args(own.type), own.type)[0] for own in fields(Match)}


class Results(Sequence[Match]):
    """The matches of a search: sample after sample, and each one's best first.

    `print` shows the command's table. A slice is a `Results` too.
    """

    databases: Sequence[Mapping[str, Any]]
    """What is known of each database that answered, such as its `description` and `contact`."""
    outcomes: Sequence[Outcome]
    """One for each sample and owner."""

    def __init__(
        self,
        columns: _Columns,
        databases: Sequence[Mapping[str, Any]],
        table: str | None = None,
        outcomes: Sequence[Mapping[str, Any]] = (),
        near: _Columns | None = None,
    ) -> None:
        """Only sigdb makes these. It keeps columns, since a million rows are slow to make."""
        (self._own, self._published), self._table, self._near = columns, table, near
        self.databases, self.outcomes = databases, [Outcome(**each) for each in outcomes]

    @property
    def near(self) -> "Results":
        """The entries beside a radius's matches: not judged, or opened though just too far."""
        return Results(self._near, self.databases) if self._near else self[:0]

    def __len__(self) -> int:
        return len(self._own["entry"])

    @overload
    def __getitem__(self, index: int) -> Match: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: int | slice) -> "Match | Results":
        own: dict[str, Any] = {name: cells[index] for name, cells in self._own.items()}
        published: dict[str, Any] = {name: cells[index] for name, cells in self._published.items()}
        if isinstance(index, slice):
            return Results((own, published), self.databases)
        return Match(**own, metadata={name: cell for name, cell in published.items() if cell})

    def __iter__(self) -> Iterator[Match]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, list[Any]]:
        """Each column's cells, by its name: the command's columns, and `significant`."""
        return {name: list(cells) for name, cells in (self._own | self._published).items()}

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. Counts that may be missing have pandas' type `Int64`."""
        import pandas

        types: dict[str, Any] = {name: kind for name, kind in _TYPES.items() if kind is not str}
        types |= {"shared_loci": "Int64", "allele_distance": "Int64"}
        if None in self._own["intersection"]:
            types |= dict.fromkeys(["intersection", "query_magnitude", "entry_magnitude"], "Int64")
        columns = (self._own | self._published).items()
        return pandas.DataFrame(
            {name: pandas.Series(cells, dtype=types.get(name)) for name, cells in columns}
        )

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        import polars

        columns = self._own | self._published
        return polars.DataFrame(columns, schema={name: _TYPES.get(name, str) for name in columns})

    def __repr__(self) -> str:
        if self._table:
            return self._table.rstrip()
        more = [f"… and {len(self) - _ROWS_SHOWN:,} more"] * (len(self) > _ROWS_SHOWN)
        return "[" + ",\n ".join([*map(repr, self[:_ROWS_SHOWN]), *more]) + "]"

    def _repr_html_(self) -> str:
        """The first rows, for a notebook. Names and metadata are an owner's text."""
        first = self[:_ROWS_SHOWN].to_dict()
        if all(cell is None for cell in first["iou"]):
            first.pop("significant")
        shown = {
            name: cells
            for name, cells in first.items()
            if name not in ("intersection", "query_magnitude", "entry_magnitude")
            and any(cell is not None for cell in cells)
        }
        rows = [_row("td", row) for row in zip(*shown.values(), strict=True)]
        count = f"{len(rows)} of {len(self):,}" if len(rows) < len(self) else str(len(self))
        unmatched = Counter(each.outcome for each in self.outcomes if each.outcome != "match")
        rest = "".join(f"; {outcome}: {samples}" for outcome, samples in unmatched.items())
        # The classes keep notebooks from reading text between dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table><thead>{_row('th', shown)}</thead><tbody>{''.join(rows)}</tbody></table>"
            f"<p>{count} {'row' if len(self) == 1 else 'rows'}{rest}</p></div>"
        )


def _row(tag: str, cells: Any) -> str:
    import html

    texts = ("" if c is None else f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells)
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"
