"""Finds the read files in a folder, reads their names, and says which files are left out and why."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence

from streammerge.batch.finding.first_reads import starts_as_fastq
from streammerge.batch.jobs import is_batch_output, is_paired_output
from streammerge.batch.samples import first_few
from streammerge.errors import InputError, printable
from streammerge.files.file_names import ReadsName, is_reads_name, parse_name, split_suffix
from streammerge.files.formats import conversion_for

NO_MATE_NUMBER = "with no mate and no R1 or R2 in the name"
_UNPAIRED = r"[._][Rr]?[12](U|(_\d{3})?[._]unpaired(_[12])?)\Z"  # Trimmomatic's and Trim Galore's
_LIKE_FASTQ = r"(?i)\.(fastq|fq)[.~]|_sequence\.txt(\.\w+)?\Z"
# Such a file is looked into. The others are not, as a run's folder has tens of thousands.
_PERHAPS_FASTQ = r"(?i)fastq|[._-]fq|[._-]R[12](?![a-z\d])|[._][12](\.txt)?(\.(gz|bz2|xz|zst))?\Z"
# Checksums, indexes and reports are often named after the reads that they are about.
_ABOUT_READS = r"(?i)(\.(md5|sha\d*)(sum)?(\.txt)?|\.(fai|fqi|gzi|html|json|log|pdf|png|[ct]sv)|qc\.zip|report\.txt)\Z"
_DIRECTIONS = (("F", "R"), ("fwd", "rev"), ("FWD", "REV"), ("forward", "reverse"))
_NO_SAMPLE = ("reads", "read")


def find_read_files(folder: str, output: str) -> tuple[dict[str, ReadsName], dict[str, list[str]]]:
    """The files that have a mate number; and the other files of reads, by the reason for leaving them out."""
    names: dict[str, ReadsName] = {}
    trimmed: dict[str, ReadsName] = {}
    left_out: dict[str, list[str]] = {}
    for path in files_in(folder, output):
        parent, name = os.path.split(path)
        if not is_reads_name(name):
            if conversion := conversion_for(name):
                left_out.setdefault(f"until you {conversion}", []).append(path)
            elif _is_misnamed_fastq(path):
                left_out.setdefault("until you unpack or rename them to end in .fastq or .fastq.gz", []).append(path)
            elif os.path.islink(path) and not os.path.exists(path):
                left_out.setdefault("as links to something that is not there", []).append(path)
        elif is_batch_output(name):
            if os.path.realpath(parent) != os.path.realpath(output):
                left_out.setdefault("as the output of an earlier batch", []).append(path)
        elif is_paired_output(path) and os.path.realpath(parent) == os.path.realpath(output):
            continue
        elif re.search(_UNPAIRED, split_suffix(name)[0]):
            left_out.setdefault("as reads whose mates a trimmer dropped", []).append(path)
        elif untrimmed := _name_before_trimming(path):
            trimmed[path] = _name_in(folder, untrimmed)
        elif (parsed := _name_in(folder, path)).mate:
            names[path] = parsed
        else:
            left_out.setdefault(NO_MATE_NUMBER, []).append(path)
    raw_samples = {name.sample for name in names.values()}
    for path, parsed in trimmed.items():
        names[path] = parsed._replace(sample=parsed.sample + ".trimmed" * (parsed.sample in raw_samples))
    return names, left_out


def _is_misnamed_fastq(path: str) -> bool:
    name = os.path.basename(path)
    if re.search(_ABOUT_READS, name):
        return False
    return bool(re.search(_LIKE_FASTQ, name) or (re.search(_PERHAPS_FASTQ, name) and starts_as_fastq(path)))


def describe_left_out(left_out: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"left out, {reason}: {first_few(files)}." for reason, files in left_out.items() if files]


def is_inside(path: str, folder: str) -> bool:
    """Or the folder itself. Neither need exist."""
    return os.path.join(os.path.realpath(path), "").startswith(os.path.join(os.path.realpath(folder), ""))


def is_searched(path: str, folder: str, output: str) -> bool:
    """Whether a file lies where the folder's samples are looked for."""
    is_skipped = is_inside(path, output) and not is_inside(folder, output)
    return is_inside(path, folder) and not is_skipped


def is_input_name(path: str) -> bool:
    """Whether a file of this name would be taken for a sample's reads."""
    has_mate_number = _name_before_trimming(path) or parse_name(path, mates="1234").mate or _by_direction(path)
    return is_reads_name(path) and bool(has_mate_number)


def files_in(folder: str, output: str, everything: bool = False) -> Iterator[str]:
    """At any depth, outside the output folder. `everything` adds hidden ones, and passes over unreadable folders."""

    def refuse(error: OSError) -> None:
        remedy = "Check its name and permissions."
        raise InputError(f"cannot list {printable(error.filename)}: {error.strerror}. {remedy}") from error

    def is_left_out(name: str) -> bool:
        return name.startswith(".") and not everything

    seen = {os.path.realpath(folder), os.path.realpath(output)}
    for parent, folders, names in os.walk(folder, onerror=None if everything else refuse, followlinks=True):
        searched = []
        for name in sorted(folders):
            target = os.path.realpath(os.path.join(parent, name))
            if not is_left_out(name) and target not in seen:
                searched.append(name)
            seen.add(target)
        folders[:] = searched
        yield from (os.path.join(parent, name) for name in sorted(names) if not is_left_out(name))


def _name_before_trimming(path: str) -> str | None:
    """a_1.fq, for Trimmomatic's a_1P.fq or Trim Galore's a_1_val_1.fq."""
    stem, suffix = split_suffix(path)
    if re.search(r"[._][Rr]?[12]P\Z", stem):
        return stem[:-1] + suffix
    if match := re.fullmatch(r"(.*)_val_([12])", stem, re.DOTALL):
        # With its --basename, Trim Galore writes a_1_val_1.fq and a_1_val_2.fq for the sample a_1.
        has_basename = os.path.lexists(f"{match[1]}_val_{3 - int(match[2])}{suffix}")
        if not has_basename and parse_name(match[1] + suffix, mates="1234").mate:
            return match[1] + suffix
    return None


def _name_in(folder: str, path: str) -> ReadsName:
    """R3 and R4 are tried last, so that A_R1_R3.fq is R1 of a third replicate."""
    name = parse_name(path, ends_in_mate=_ends_in_mate(path))
    if name.mate is None:
        name = parse_name(path, mates="34")
    if name.mate is None:
        name = _by_direction(path) or name
    parent = os.path.dirname(path)
    if name.sample.lower() in _NO_SAMPLE and os.path.abspath(parent) != os.path.abspath(folder):
        return name._replace(sample=os.path.basename(parent))
    return name


def _ends_in_mate(path: str) -> bool:
    """Whether a name ends in R1 or R2 and its mate is there. In lake_R2_045_R1 the first R is then a replicate."""
    folder, name = os.path.split(path)
    stem, suffix = split_suffix(name)
    if not re.search(r"[._-][Rr][12]\Z", stem):
        return False
    return os.path.lexists(os.path.join(folder, f"{stem[:-1]}{3 - int(stem[-1])}{suffix}"))


def _by_direction(path: str) -> ReadsName | None:
    """pond_filt, for pond_F_filt.fq or pond_R_filt.fq if both are there. Alone, an F may well mean female."""
    folder, name = os.path.split(path)
    stem, suffix = split_suffix(name)
    for word in reversed(list(re.finditer(r"(?<=.[._-])[A-Za-z]+(?=[._-]|\Z)", stem))):
        before, after = stem[: word.start()], stem[word.end() :]
        for pair in _DIRECTIONS:
            if word[0] in pair and all(
                os.path.lexists(os.path.join(folder, before + each + after + suffix)) for each in pair
            ):
                return ReadsName(before[:-1] + after, pair.index(word[0]) + 1)
    return None
