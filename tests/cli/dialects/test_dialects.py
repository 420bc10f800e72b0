"""The drop-in commands' flags, file names and summaries."""

import bz2
import gzip

import pytest

from benchmarks.simulate import TRUSEQ, reverse_complement
from tests.support import Read, error_of, fastq, interleaved, pair_from, parse, random_bases, run

LONG, SHORT, APART = random_bases(150, 1), random_bases(70, 2), random_bases(400, 3)
PAIRS = [pair_from(fragment, name=name) for fragment, name in ((LONG, b"long x/y"), (SHORT, b"short"), (APART, b"far"))]
PEAR = ("pear", "-f", "R1.fq", "-r", "R2.fq", "-o", "out")
FLASH = ("flash", "R1.fq", "R2.fq")
NGMERGE = ("ngmerge", "-1", "R1.fq", "-2", "R2.fq", "-o", "out")
BBMERGE = ("bbmerge", "in=R#.fq", "out=out.fq")
# Each command, the file that takes its merged reads, and its flag for Phred+64.
COMMANDS = [
    (PEAR, "out.assembled.fastq", "-b64"),
    (FLASH, "out.extendedFrags.fastq", "-p64"),
    (NGMERGE, "out", "-q64"),
    (BBMERGE, "out.fq", "qin=64"),
]


def write_pairs(folder, pairs):
    for mate in range(2):
        (folder / f"R{mate + 1}.fq").write_bytes(fastq(pair[mate] for pair in pairs))


@pytest.fixture(autouse=True)
def reads(folder):
    write_pairs(folder, PAIRS)


def bases_in(path):
    return [read.bases for read in parse(path.read_bytes())]


def written(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("R"))


@pytest.mark.parametrize(("command", "output", "flag"), COMMANDS)
def test_phred_64_stays_phred_64(folder, command, output, flag):
    run(*command)
    expected = [
        read._replace(qualities=bytes(q + 31 for q in read.qualities)) for read in parse((folder / output).read_bytes())
    ]
    write_pairs(folder, [[mate._replace(qualities=b"e" * 100) for mate in pair] for pair in PAIRS])
    run(*command, flag, "--memory", "200M")
    assert parse((folder / output).read_bytes()) == expected != []


@pytest.mark.parametrize(("command", "output"), [row[:2] for row in COMMANDS])
def test_empty_input_gives_empty_output(folder, command, output):
    write_pairs(folder, [])
    run(*command)
    assert (folder / output).read_bytes() == b""


@pytest.mark.parametrize("name", ["pear", "flash", "bbmerge", "ngmerge"])
def test_help_lists_the_flags(name):
    assert b"--memory" in run(name, "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((*PEAR, "-w"), "-w"),
        ((*PEAR, "-s", "7"), "--score-method must be"),
        ((*PEAR, "-b", "50"), "--phred-base must be one of 33, 64"),
        ((*PEAR, "--memory", "1M"), "--memory"),
        (PEAR[:5], "--output is missing"),
        ((*FLASH, "--compress-prog=lz4"), "lz4 is not supported"),
        ((*FLASH, "--inter"), "--inter could be --interleaved or --interleaved-input or"),
        ((*PEAR, "--min-", "5"), "--min- could be"),
        ((*FLASH, "-m", "70"), "maximum overlap, 65"),
        (FLASH[:2], "give R1 and R2"),
        ((*NGMERGE, "-b"), "-b"),
        ((*NGMERGE, "-t", "ab"), "-t takes one character"),
        ((*NGMERGE, "-1", "R1.fq,R1.fq"), "as many files"),
        ((*BBMERGE, "outc=kmers.txt"), "outc is not supported"),
        ((*BBMERGE, "samplerate=0.5"), "samplerate is not supported: leave it at 1"),
        ((*BBMERGE, "rem", "mds=5"), "mds is not supported: leave it at 3"),
        ((*BBMERGE, "rem", "extra=R1.fq"), "extra is not supported: drop it"),
        ((*BBMERGE, "qtrim=w"), "qtrim= must be one of"),
        ((*BBMERGE, "maq=20,x"), "maq= must be a whole number"),
        ((*BBMERGE, "maxratio=much"), "maxratio= must be a number"),
        ((*BBMERGE, "adapter=absent.fa"), "absent.fa"),
        ((*BBMERGE, "outu=left.sam"), "SAM"),
        ((*BBMERGE, "extend=20", "rem"), "one way to extend"),
        ((*BBMERGE, "ihist=R1.fq"), "would overwrite the input"),
        ((*BBMERGE[:2], "out=R1.fq", "ow=f"), "overwrite=f"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(folder, arguments, complaint):
    assert complaint in error_of(*arguments, status=2)
    assert written(folder) == []


def test_pear_flips_unmerged_mates_and_sums_up(folder):
    summary = run(*PEAR, "-y", "4G", "-j", "1").stdout.decode()
    assert bases_in(folder / "out.assembled.fastq") == [LONG, SHORT]
    assert bases_in(folder / "out.unassembled.reverse.fastq") == [APART[-100:]]
    assert "Assembled reads ...................: 2 / 3 (66.667%)\n" in summary
    assert "Not assembled reads ...............: 1 / 3 (33.333%)\n" in summary


def test_pear_stitches_every_pair(folder):
    run(*PEAR, "-i")
    assert written(folder) == ["out"]
    assert bases_in(folder / "out") == [a.bases + reverse_complement(b.bases) for a, b in PAIRS]


def test_pear_trims_and_discards_only_unmerged_pairs(folder):
    write_pairs(folder, [(first._replace(qualities=b"F" * 40 + b"##" + b"F" * 58), second) for first, second in PAIRS])
    run(*PEAR, "-q", "10")
    assert bases_in(folder / "out.unassembled.forward.fastq") == [APART[:41]]
    run(*PEAR, "-q", "10", "-t", "42", "-k")
    assert bases_in(folder / "out.discarded.fastq") == [APART[:41], PAIRS[2][1].bases]
    assert bases_in(folder / "out.assembled.fastq") == [LONG, SHORT]


def test_flash_streams_and_logs_to_stderr(folder):
    done = run("flash", "-", "--interleaved-input", "-cO", stdin=interleaved(PAIRS))
    with_adapters = reverse_complement(TRUSEQ[1][:30]) + SHORT + TRUSEQ[0][:30]
    assert [read[:2] for read in parse(done.stdout)] == [(b"long x", LONG), (b"short", with_adapters)]
    assert b"[FLASH]         Outie pairs:   1 (50.00% of combined)\n" in done.stderr
    assert written(folder) == []


def test_flash_compresses_as_the_program_named(folder):
    run(*FLASH, "-q", "-d", "new/folder", "--compress-prog=pbzip2", "--compress-prog-args=-9", "--suffix=bz2")
    assert parse(bz2.decompress((folder / "new/folder/out.extendedFrags.fastq.bz2").read_bytes()))[0].bases == LONG
    assert (folder / "new/folder/out.hist").read_text() == "150\t1\n"


def test_flash_keeps_lone_reads_only_in_tab_delimited_output():
    table = run(*FLASH, "-To", "-c", "-q").stdout
    assert [line.count(b"\t") for line in table.splitlines()] == [2, 4, 4]
    again = run("flash", "-", "-Ti", "-To", "-c", stdin=table)
    assert again.stdout == table and b"Total pairs:      2\n" in again.stderr
    assert b"1 reads have no mate" in run("flash", "-", "-Ti", "-c", "-q", stdin=table).stderr


def test_ngmerge_compresses_like_its_input_and_reads_lists(folder):
    (folder / "R.gz").write_bytes(gzip.compress(interleaved(PAIRS)))
    counts = run("ngmerge", "-1", "R.gz,R.gz", "-o", "out", "-f", "failed", "-l", "log", "-v").stderr
    assert written(folder) == ["failed_1.fastq.gz", "failed_2.fastq.gz", "log", "out.gz"]
    assert [read[:2] for read in parse(gzip.decompress((folder / "out.gz").read_bytes()))] == [(b"long", LONG)] * 2
    assert (folder / "log").read_text().splitlines()[1:4] == ["long\t50\t150\t0", "short\tNA", "far\tNA"]
    assert b"analyzed: 6\n  Successfully stitched: 2\n" in counts


def test_ngmerge_removes_adapters(folder):
    run(*NGMERGE, "-a", "-i", "-c", "cut")
    assert [len(bases) for bases in bases_in(folder / "out")] == [100, 100, 70, 70, 100, 100]
    assert (folder / "cut").read_bytes().splitlines()[1].split() == [b"short", TRUSEQ[0][:30], TRUSEQ[1][:30]]


def test_ngmerge_accepts_qualities_beyond_its_table(folder):
    write_pairs(folder, [pair_from(LONG, quality=b"~")])
    run(*NGMERGE)
    assert parse((folder / "out").read_bytes()) == [Read(b"read", LONG, b"~" * 150)]


def test_only_ngmerge_compares_names(folder):
    write_pairs(folder, [(first, second._replace(name=b"stranger")) for first, second in PAIRS])
    for command in (PEAR, FLASH, BBMERGE):
        run(*command)
    assert "stranger" in error_of(*NGMERGE[:5], "-r")


def test_bbmerge_streams_and_accepts_what_changes_nothing(folder):
    flags = ("in=stdin.fq", "OUT=stdout.fa", "outu=left#.fq", "ordered", "-Xmx50m", "-da", "ftl=0", "k=93", "t=auto")
    done = run("bbmerge", *flags, stdin=interleaved(PAIRS))
    assert done.stdout == b">long x/y\n%s\n>short\n%s\n" % (LONG, SHORT)
    assert written(folder) == ["left1.fq", "left2.fq"]
    assert b"Joined:              \t2       \t66.667%\n" in done.stderr


def test_bbmerge_checks_overhangs_against_a_file_of_adapters(folder):
    for adapter, expected in ((TRUSEQ[0], [LONG, SHORT]), (b"C" * 30, [LONG])):
        (folder / "adapters.fa").write_bytes(
            b">one\r\nTTTTTTTTTTTTTTTTTTTTTTTT\r\n>two\r\n%s\r\n%s" % (adapter[:5], adapter[5:])
        )
        run(*BBMERGE, "adapter=adapters.fa")
        assert bases_in(folder / "out.fq") == expected


def test_bbmerge_finds_the_adapters(folder):
    write_pairs(
        folder, [pair_from(random_bases(50, seed), adapters=(b"CTGTCTCTTATACACATCT",) * 2) for seed in range(20)]
    )
    run(*BBMERGE, "outa=found.fa")
    assert (folder / "found.fa").read_text() == "".join(
        f">Read{mate}_adapter\nCTGTCTCTTATACACATCT\n" for mate in (1, 2)
    )


def test_bbmerge_retries_at_each_quality_in_turn(folder):
    first, second = PAIRS[0]
    write_pairs(folder, [(Read(first.name, first.bases[:80] + b"A" * 20, b"F" * 80 + b"-" * 20), second)])
    for qualities, expected in (("6", []), ("6,20", [LONG])):
        run(*BBMERGE, "qtrim2=r", f"trimq={qualities}")
        assert bases_in(folder / "out.fq") == expected


@pytest.mark.parametrize(
    ("flags", "bridges"),
    [
        ("k=31", False),
        ("rem", True),
        ("rsem", False),
        ("extend2=40 ecct", True),
        ("extend=40", True),
        ("rem ml=101", False),
    ],
)
def test_bbmerge_bridges_gaps_by_its_k_mer_flags(folder, flags, bridges):
    genome = random_bases(1000, 5)
    fragments = [genome[start : start + 220] for start in range(0, 780, 3)]
    pairs = [pair_from(fragment, name=b"%d" % number) for number, fragment in enumerate(fragments)]
    write_pairs(folder, pairs)
    run(*BBMERGE, "outu=left.fq", *flags.split())
    merged, left = parse((folder / "out.fq").read_bytes()), parse((folder / "left.fq").read_bytes())
    assert len(merged) > 200 if bridges else not merged
    assert all(read.bases == fragments[int(read.name)] for read in merged)
    assert all(read in pairs[int(read.name)] for read in left)


def test_bbmerge_rounds_halves_up(folder):
    write_pairs(folder, [PAIRS[0], *[PAIRS[2]] * 63])
    run(*BBMERGE, "ihist=inserts")
    expected = "#Mean 150.000 #Median 150 #Mode 150 #STDev 0.000 #PercentOfPairs 1.563 #InsertSize Count 150 1"
    assert (folder / "inserts").read_text().split() == expected.split()


def test_bbmerge_trims_by_force_only_once_in_a_k_mer_mode(folder):
    genome = random_bases(1000, 5)
    fragments = [genome[start : start + 220] for start in range(0, 780, 3)]
    write_pairs(folder, [pair_from(fragment, name=b"%d" % number) for number, fragment in enumerate(fragments)])
    run(*BBMERGE, "ftl=5", "ftr2=5", "qtrim2=r", "rem", "eccbloom", "testmerge")
    merged = parse((folder / "out.fq").read_bytes())
    assert len(merged) > 200 and all(read.bases == fragments[int(read.name)][5:-5] for read in merged)


def test_bbmerge_pairs_a_lone_file_said_to_be_unpaired_only_if_the_names_agree(folder):
    (folder / "Rboth.fq").write_bytes(interleaved(PAIRS))
    run("bbmerge", "in=Rboth.fq", "int=f", "out=out.fq")
    assert bases_in(folder / "out.fq") == [LONG, SHORT]
    assert "is not the mate of" in error_of("bbmerge", "in=R1.fq", "int=f", "reads=1")


@pytest.mark.parametrize(
    ("command", "names", "remedy"),
    [
        (NGMERGE, (b"long", b"far", b"other"), "'seqkit pair'"),
        (NGMERGE, (b"a", b"b", b"c"), "use -t with the character"),
        (FLASH, (b"long", b"short"), ""),
        (PEAR, (b"long", b"short"), ""),
    ],
)
def test_an_error_about_mates_names_no_option_of_the_main_command(folder, command, names, remedy):
    (folder / "R2.fq").write_bytes(fastq(pair[1]._replace(name=name) for pair, name in zip(PAIRS, names, strict=False)))
    error = error_of(*command)
    assert remedy in error and "--" not in error


def test_ngmerge_takes_the_remedy_for_names_that_differ(folder):
    write_pairs(folder, [(a._replace(name=b"read_F"), b._replace(name=b"read_R")) for a, b in PAIRS])
    run(*NGMERGE, "-t", "_")
    assert bases_in(folder / "out") == [LONG]


@pytest.mark.parametrize(("command", "flag"), [(row[0], row[2]) for row in COMMANDS])
def test_an_error_about_the_encoding_names_the_programs_own_flag(folder, command, flag):
    write_pairs(folder, [pair_from(LONG, quality=b"5")])
    assert error_of(*command, flag).replace(" ", "").endswith(f"Use{flag.replace('64', '33')}.")


def test_a_notice_names_no_option_of_the_main_command(folder):
    (folder / "R.fa").write_bytes(b"".join(b">%s\n%s\n" % mate[:2] for mate in PAIRS[0]))
    assert b"taking Q20.\n" in run("bbmerge", "in=R.fa", "qfake=20").stderr
