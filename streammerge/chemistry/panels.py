"""A run's primers together: which go with which, and the locus that each pair of them amplifies."""

import functools
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence

from streammerge.chemistry.primers import ALLOWED_BASES, NOT_GIVEN, Primer, checked_bases, read_primers
from streammerge.errors import InputError, UsageError, printable
from streammerge.files import paths
from streammerge.files.file_names import safe_name
from streammerge.layout.trimming_structures import LOCUS_ROOM, MAX_COMBINATIONS, MAX_PRIMER_PAIRS, NO_LOCUS
from streammerge.messages import MAIN_NAMES, Message
from streammerge.options import Options, Path, parse_lengths

_HEADINGS = {
    "locus": ("locus", "marker", "amplicon", "target", "name"),
    "primer1": ("primer1", "primerfw", "forwardprimer", "forward", "fwd"),
    "primer2": ("primer2", "primerrv", "reverseprimer", "reverse", "rev"),
    "length": ("length",),
}
_ALIKE = (
    "the primers {one} and {other} are too alike to be told apart, so reads may count for the wrong one. "
    "A primer may have one error in 7 bases: do not use a panel to tell tags apart."
)


class Panel(list[tuple[Primer, Primer]]):
    """The pairs of primers. In a mix they are every primer 1 with every primer 2.

    `locus_names` has one for each pair, and `lengths` the shortest and longest of the loci that have them.
    """

    def __init__(
        self,
        sides: tuple[Sequence[Primer], Sequence[Primer]] = ((), ()),
        is_mix: bool = False,
        locus_names: Sequence[str] = (),
        lengths: Mapping[str, tuple[int, int]] | None = None,
    ) -> None:
        super().__init__(itertools.product(*sides) if is_mix else zip(*sides, strict=True))
        self.sides, self.is_mix, self.lengths = sides, is_mix, lengths or {}
        self.locus_names = locus_names or _as_loci([first.name or second.name for first, second in self])
        self.loci = list(dict.fromkeys(self.locus_names))

    @functools.cached_property
    def warning(self) -> Message | None:
        """Names two loci's primers that a read could have by mistake for each other. A mix's are alike by design."""
        for primers in () if self.is_mix or len(self.loci) < 2 else self.sides:
            distinct = {primer.bases: (primer, locus) for primer, locus in zip(primers, self.locus_names, strict=True)}
            coded = [(_as_bits(bases), primer, locus) for bases, (primer, locus) in distinct.items() if bases]
            for (bits, one, locus), (other_bits, other, other_locus) in itertools.combinations(coded, 2):
                common, length = bits & other_bits, max(len(one.bases), len(other.bases))
                matching = ((common | common >> 1 | common >> 2 | common >> 3) & _FIRST_BITS).bit_count()
                if locus != other_locus and length - matching <= min(one.most_errors, other.most_errors):
                    return Message("alike_primers", _ALIKE, one=one.name, other=other.name)
        return None


_FIRST_BITS = int("1" * 100, 16)


def _as_bits(bases: str) -> int:
    """Four bits for each position, one for each base that it allows."""
    return sum(1 << 4 * at + "ACGT".index(base) for at, code in enumerate(bases) for base in ALLOWED_BASES[code])


def _as_locus(name: str) -> str:
    """A name that can stand in a file's name, a label and a table."""
    return safe_name(re.sub(r"\A\+", "_", name)).encode()[: LOCUS_ROOM - 1].decode(errors="ignore")


def _as_loci(names: Sequence[str]) -> list[str]:
    """Different names stay different, even where the file system ignores case."""
    loci: dict[str, str] = {}
    taken = {NO_LOCUS}
    for name in dict.fromkeys(names):
        forms = (f"{_as_locus(name)[: LOCUS_ROOM // 4 - 2]}_{number}" for number in itertools.count(2))
        loci[name] = next(form for form in itertools.chain([_as_locus(name)], forms) if form.casefold() not in taken)
        taken.add(loci[name].casefold())
    return [loci[name] for name in names]


def panel_of(options: Options) -> Panel:
    given = (options.primers, options.primer1, options.primer2)
    return _read_panel(options.primer_mix, *(None if each is None else _with_time(each) for each in given))


def _with_time(given: Path) -> tuple[str, int | None]:
    """With a file's time of change, so that a new version is read anew. A pipe's time moves as it is read."""
    status = paths.status_of(given)
    return os.fspath(given), status and (status.st_mtime_ns if paths.is_regular(given) else 0)


@functools.lru_cache(maxsize=1)  # the samples of a batch share one, which may have come through a pipe
def _read_panel(is_mix: bool, sheet: tuple[str, int | None] | None, *given: tuple[str, int | None] | None) -> Panel:
    if sheet:
        return _read_sheet(sheet[0])
    first, second = (each and read_primers(MAIN_NAMES.spell(f"primer{n}"), each[0]) for n, each in enumerate(given, 1))
    if not first or not second:
        missing = [NOT_GIVEN] * len(first or second or ())
        return Panel((first or missing, second or missing))
    is_mix = is_mix or len(first) != len(second)
    if is_mix and len(first) * len(second) > MAX_COMBINATIONS:
        refusal = "{primer1} and {primer2} are a mix of {count:,} combinations: give at most {most:,}"
        raise UsageError(Message("large_mix", refusal, count=len(first) * len(second), most=MAX_COMBINATIONS))
    return Panel((first, second), is_mix)


def _columns_of(names: list[str]) -> dict[str, int]:
    found = {role: [names.index(name) for name in known if name in names] for role, known in _HEADINGS.items()}
    is_panel = found["locus"] and (found["primer1"] or found["primer2"])
    return {role: places[0] for role, places in found.items() if places and is_panel}


def _read_sheet(path: str) -> Panel:
    owners: dict[tuple[str, ...], str] = {}  # each pair of primers' locus
    names = {NO_LOCUS: "no locus, for pairs without one"}  # as the sheet spells each locus
    lengths: dict[str, tuple[int, int]] = {}
    for where, values in _rows_of(path):
        locus = _as_locus(values["locus"])
        if names.setdefault(locus.casefold(), values["locus"]) != values["locus"]:
            raise InputError(f"{where}: its locus is too like '{printable(names[locus.casefold()])}'. Rename one.")
        if (owner := owners.setdefault(_primers_in(values, where), locus)) != locus:
            raise InputError(f"{where}: these are the primers of {owner} too. Correct one of the rows.")
        if length := values.get("length", "").removesuffix(".0"):  # as pandas writes a column with gaps
            try:
                span = parse_lengths(length.replace("\u2013", "-"))
            except UsageError:
                raise InputError(
                    f"{where}: '{printable(length, 30)}' is no length. Give one as 253 or 250-256."
                ) from None
            lengths[locus] = min(span[0], lengths.get(locus, span)[0]), max(span[1], lengths.get(locus, span)[1])
    if not 0 < len(owners) <= MAX_PRIMER_PAIRS:
        raise InputError(f"{printable(path)} has {len(owners)} pairs of primers: give it 1 to {MAX_PRIMER_PAIRS} rows")
    first, second = (
        [Primer(locus, pair[side]) if pair[side] else NOT_GIVEN for pair, locus in owners.items()] for side in (0, 1)
    )
    return Panel((first, second), False, list(owners.values()), lengths)


def _rows_of(path: str) -> Iterator[tuple[str, Mapping[str, str]]]:
    from streammerge.files.sheets import read_rows

    for row in read_rows(path, _columns_of, "locus,primer1,primer2: give a CSV or TSV sheet that has one"):
        where, locus = f"{printable(path)}, line {row.line}", row.values["locus"]
        if row.cells[0].startswith("#"):
            continue
        if not locus or re.search("[\udc80-\udcff]", locus):
            raise InputError(f"{where}: the locus has no name in UTF-8. Give it one, and save as 'CSV UTF-8'.")
        yield where, row.values


def _primers_in(values: Mapping[str, str], where: str) -> tuple[str, ...]:
    """A sheet may lack a primer's column, but no row its primer: that is more likely a slip."""
    found = []
    for column in ("primer1", "primer2"):
        try:
            found.append(checked_bases(values[column]) if column in values else "")
        except ValueError as problem:
            raise InputError(f"{where}: {column} {problem}") from None
    return tuple(found)
