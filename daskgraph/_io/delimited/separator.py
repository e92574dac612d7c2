"""Which character parts the fields: the one that leaves regular rows of two like ids."""

import re
from collections.abc import Callable, Sequence

from daskgraph._errors import shown
from daskgraph._io.decision.names import pairs
from daskgraph._io.decision.preview import form, is_whole, shape
from daskgraph._io.delimited.fields import BACKSLASH, QUOTE, Syntax
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.sample import Row, Sample
from daskgraph._io.text import Lines

SEPARATORS = {9: "tab", 59: "semicolon", 44: "comma", 124: "bar", BLANKS: "whitespace"}

_CONTROL = re.compile(rb"[\x01-\x08\x0b\x0c\x0e-\x19\x1c-\x1f]")  # as Hive's Ctrl-A
_EXCEL_HINT = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([^\w\r\n"])"?[,;\t]*[\r\n]+')
_BACKSLASHED = re.compile(rb'\\"[^",;|\t\r\n]')
_CUT_TIME = re.compile(r"\S*\d[-/.]\d+[-/.]\d+ \d\d?:\d\d")
_UNCUT = re.compile(r"\w+([^\w\s.@/-]+)\w+\1")


def name_of(sep: int) -> str:
    return SEPARATORS.get(sep, repr(chr(sep)))


def splits(head: Lines, sep: int | None = None) -> list[Sample]:
    """The head as ``sep`` splits it, or else as each likely separator does, whitespace last."""
    raw = head.tobytes()
    if hint := _EXCEL_HINT.match(raw):
        head, sep = head.part(hint.end(), head.size), sep or ord(hint[1])
    inside_fields = re.sub(rb'"(?=[,;|\t \r\n]|\Z)', b"", raw)
    escape = BACKSLASH if _BACKSLASHED.search(raw) and b'\\""' not in inside_fields else QUOTE
    controls = sorted(set(b"".join(_CONTROL.findall(raw))))[:1]
    present = controls + [each for each in SEPARATORS if each in raw or each == BLANKS]
    return [Sample.of(head, Syntax(each, True, escape)) for each in ([sep] if sep else present)]


def split_table(
    head: Lines, sep: int | None = None, others: Sequence[Lines] = (), usual: int | None = None
) -> Sample:
    """``usual`` is the separator of the table's first file, which has ``others`` for evidence."""
    samples = splits(head, sep)
    if len(samples) == 1 and (sep or usual is None or not samples[0].rows):
        return samples[0] if sep else _questioned(samples[0])
    best, rival = _best(samples, others)
    if usual is None:
        return _announced(best, rival.syntax.sep) if rival else _questioned(best)
    held = next((sample for sample in samples if sample.syntax.sep == usual), None)
    if best is held or (rival and rival is held):
        assert held
        return held
    top = best.rows[0].cells if best.rows else []
    if best.share(True) > 0.5 or pairs(top) or best.width < 2:
        return best
    if held and held.splits and held.share(False) == 1 and best.syntax.sep != 9:
        return _announced(held, best.syntax.sep)
    return _announced(best, usual)


def split_lists(head: Lines, sep: int | None) -> Sample:
    """Rows have no usual width here, so a separator counts if it splits most of the longer ones."""
    *delimited, blanks = splits(head, sep)
    if all(is_whole(cell) for row in blanks.rows for cell in row.cells):
        return blanks
    spaced = sum(row.width > 1 for row in blanks.rows)
    fitting = [x for x in delimited if 2 * sum(row.width > 1 for row in x.rows) > spaced]
    if not fitting:
        tabbed = [x for x in delimited if _is_reserved(x) and _most(x, _holds_a_space)]
        return _announced(blanks, tabbed[0].syntax.sep) if tabbed else blanks
    best = fitting[0]
    for other in [*fitting[1:], blanks] if not _is_reserved(best) else []:
        if _mirrors(other, best) or _has_liker_ids(other, best):
            return _announced(other, best.syntax.sep)
    is_clear = _is_reserved(best) or _has_like_ids(best)
    return best if is_clear or spaced < len(blanks.rows) else _announced(best, BLANKS)


def _best(samples: list[Sample], others: Sequence[Lines]) -> tuple[Sample, Sample | None]:
    """And a rival, if one fits about as well."""
    *delimited, blanks = samples
    splitting = [sample for sample in delimited if sample.splits]
    if not splitting:
        # Lone ids are the commoner fault, so a separator that splits some rows still counts.
        some = [sample for sample in delimited if any(row.width > 1 for row in sample.rows)]
        return blanks if blanks.splits else [*some, *samples][0], None

    def evidence(sample: Sample) -> tuple[float, ...]:
        agreeing = sum(_fits(Sample.of(head, sample.syntax), sample.width) for head in others)
        regular = sample.share(False)
        return _is_headed(sample), sample.share(True), regular, _is_reserved(sample), agreeing

    ranked = {sample.syntax.sep: evidence(sample) for sample in splitting}
    best, *rivals = sorted(
        splitting, key=lambda x: (ranked[x.syntax.sep], _custom(x)), reverse=True
    )
    is_spaced = blanks.splits and not _most(blanks, _cuts_a_time)
    if best.share(False) == 1 and len(best.rows) > 1:  # The first row fits, so it is no title.
        rivals = [rival for rival in rivals if _splits_the_top(rival)]
        is_spaced &= _splits_the_top(blanks)
    if is_spaced and _blanks_are_plain(blanks, best):
        return blanks, None
    if _is_reserved(best) or _is_headed(best):
        return best, None
    for rival in rivals + [blanks] * is_spaced:
        if rival.splits and _is_regular(rival) and _fits_better(rival, best):
            return rival, None if _is_reserved(rival) else best
    for rival in rivals:
        is_tie = ranked[rival.syntax.sep] == ranked[best.syntax.sep]
        is_tie &= _is_prose(rival) == _is_prose(best) and not _has_liker_ids(best, rival, True)
        if is_tie or (_is_reserved(rival) and _is_regular(rival)):
            return best, rival
    is_open = is_spaced and blanks.share(False) == 1 and not _has_like_ids(best)
    return best, blanks if is_open and not _is_prose(best) else None


def _splits_the_top(sample: Sample) -> bool:
    return all(row.width > 1 for row in sample.rows[:1])


def _cuts_a_time(row: Row) -> bool:
    return _CUT_TIME.match(" ".join(row.cells[:2])) is not None


def _custom(sample: Sample) -> tuple[int, ...]:
    return not _is_prose(sample), _has_like_ids(sample), sample.width


def _is_prose(sample: Sample) -> bool:
    """As the comma is in "Curie, Marie" and in "a;b;0,5"."""
    sep, raw = bytes([sample.syntax.sep]), sample.head.tobytes()
    is_decimal = sep == b"," and not re.search(rb"\D,|,\D", raw)
    return is_decimal or raw.count(sep + b" ") == raw.count(sep)


def _is_reserved(sample: Sample) -> bool:
    """Ids do not hold tabs or other control characters."""
    return sample.syntax.sep < BLANKS


def _is_headed(sample: Sample) -> bool:
    top = sample.rows[0].cells if sample.rows else []
    is_clean = not any(re.search(r"[,;|\t]", cell) for cell in top)
    named = [pair.first for pair in pairs(top) if len(pair.sides) > 3 or pair.stem]
    is_named = any(
        all(shape(top[i]) != shape(row.cell(i)) for row in sample.rows[1:]) for i in named
    )
    return len(sample.rows) > 1 and is_clean and is_named and _fits(sample, len(top))


def _fits(sample: Sample, width: int) -> bool:
    return sample.width == width and sample.share(False) == 1


def _is_regular(sample: Sample) -> bool:
    return all(row.width == sample.width for row in (sample.rows or sample.tagged)[1:])


def _has_gaps(sample: Sample) -> bool:
    """Whether it is a table with some empty fields, which whitespace would close up."""
    rows = sample.rows[len(sample.rows) > 2 :]  # the first may be a title
    width = max((row.width for row in sample.rows if all(row.cells)), default=0)
    is_table = all(sample.is_padded(row, width) and row.width <= width for row in rows)
    return is_table and any(not all(row.cells) for row in rows)


def _blanks_are_plain(blanks: Sample, delimited: Sample) -> bool:
    """Names hold spaces, so whitespace needs better evidence than a regular number of words."""
    if _is_reserved(delimited) and _has_gaps(delimited):
        return False
    if blanks.share(True) > delimited.share(True):
        return True
    is_more_regular = blanks.share(False) == 1 > delimited.share(False)
    if delimited.syntax.sep == 9:
        return is_more_regular and blanks.width <= delimited.width
    sep = chr(delimited.syntax.sep)
    return (is_more_regular and _is_headed(blanks)) or all(
        row.cell(2).startswith("{") and sep not in row.cell(0) + row.cell(1)
        for row in blanks.later_rows
    )


def _fits_better(rival: Sample, best: Sample) -> bool:
    if _mirrors(rival, best):
        return _is_reserved(rival) or best.syntax.sep == ord("|") or not _has_like_ids(best)
    if best.share(True) > 0.5:
        return False
    return _has_liker_ids(rival, best) or (not _is_regular(best) and rival.share(False) == 1)


def _most(sample: Sample, holds: Callable[[Row], bool]) -> bool:
    rows = [row for row in sample.later_rows if row.width > 1]
    rows = rows or [row for row in sample.rows if row.width > 1]
    return 2 * sum(map(holds, rows)) > len(rows)


def _holds_a_space(row: Row) -> bool:
    return " " in row.cell(0)


def _marks(cell: str) -> set[str]:
    return set(cell) & set(",;| \t")


def _outline(cell: str) -> str:
    """Its punctuation, and where it has letters or digits."""
    return re.sub(r"[^\W_]+", lambda run: "0" if run[0].isdigit() else "a", cell)


def _has_like_ids(sample: Sample) -> bool:
    """Whether both ids hold the same other separators, if any."""
    return _most(sample, lambda row: _marks(row.cell(0)) == _marks(row.cell(1)))


def _has_liker_ids(one: Sample, other: Sample, clean: bool = False) -> bool:
    def are_twins(row: Row) -> bool:
        first, second = row.cells[:2]
        return not _marks(first + second) if clean else _outline(first) == _outline(second)

    return _most(one, are_twins) and not _has_like_ids(other)


def _mirrors(one: Sample, other: Sample) -> bool:
    """Whether both ids hold the other's separator in the same way, as aa|g1 and bb|g2 do."""
    sep = chr(other.syntax.sep)
    return _most(one, lambda row: row.cell(0).count(sep) == row.cell(1).count(sep) > 0) and (
        _has_like_ids(one)
    )


def _announced(sample: Sample, rival: int) -> Sample:
    taken, other = map(name_of, (sample.syntax.sep, rival))
    sample.warn(
        f"the separator could be {_a(taken)} or {_a(other)}, and the {taken} was taken; name it "
        "with sep="
    )
    return sample


def _a(name: str) -> str:
    return name if name == "whitespace" else f"a {name}"


def _questioned(sample: Sample) -> Sample:
    """A rare separator leaves whole rows in the first field, to be cut at some later space."""
    rows = sample.later_rows
    found = [_UNCUT.match(row.cell(0)) for row in rows if row.width > 1]
    marks = {match and match[1] for match in found}
    is_lopsided = all(form(row.cell(0)) != form(row.cell(1)) for row in rows)
    if sample.syntax.sep == BLANKS and len(marks) == 1 and is_lopsided and (mark := marks.pop()):
        way_out = "name it with sep=" if len(mark) == 1 else "replace it with one character"
        sample.warn(f"rows were cut at whitespace; if the separator is {shown(mark)}, {way_out}")
    return sample
