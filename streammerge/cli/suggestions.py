"""What someone probably meant by an option or a command that does not exist."""

import difflib
from collections.abc import Collection, Sequence

from streammerge.errors import printable

# Our option, and what PEAR, FLASH, BBMerge, NGmerge, VSEARCH, fastp and AdapterRemoval call it.
OTHER_NAMES = {
    "--workers": "--threads --thread --cores --cpus -t -w threads= t=",
    "--memory": "-y -Xmx",
    "--output": "--fastqout --fastaout --merged_out --out-merged --outputcollapsed --output-prefix --basename "
    "--out-prefix --out out= outm=",
    "--unmerged": "--fastqout_notmerged_fwd --fastaout_notmerged_fwd --out1 --output1 --out-file1 outu= outu1=",
    "--unmerged2": "--fastqout_notmerged_rev --fastaout_notmerged_rev --out2 --output2 --out-file2 outu2=",
    "--orphans": "--singleton --out-singleton --unpaired1 --unpaired2",
    "--keep-orphans": "--orphans",  # a batch names its files itself
    "--discarded": "--failed_out --out-discarded",
    "--min-overlap": "--fastq_minovlen --overlap_len_require --minalignmentlength --merge-threshold -v minoverlap=",
    "--min-length": "--min-assembly-length --fastq_minmergelen --length_required --minlength mininsert= minlength=",
    "--max-length": "--max-assembly-length --fastq_maxmergelen --length_limit --maxlength maxlength=",
    "--max-n": "--max-uncalled-base --fastq_maxns --n_base_limit --maxns --max-ns",
    "--max-expected-errors": "--fastq_maxee maxexpectederrors= mee=",
    "--max-quality": "--cap --fastq_qmaxout",
    "--trim-quality": "--quality-threshold --fastq_truncqual --minquality --trimqualities trimq= qtrim2=",
    "--phred": "--phred-base --phred-offset --fastq_ascii --phred64 --qualitybase --quality-format qin=",
    "--adapter1": "--adapter_sequence adapter= adapter1=",
    "--adapter2": "--adapter_sequence_r2 adapter2=",
    "--gzip": "--compress",
    "--compression-level": "--compression --gzip-level ziplevel= zl=",
    "--head": "--reads_to_process reads=",
    "--histogram": "ihist= hist=",
    "--extend": "extend= extend2=",
    "--join-unmerged": "--fastq_join",
    "--primer1": "-g --front",
    "--primer2": "-G",
    "--clip": "--trim_front1 --trim_front2 --trim5p --fastq_stripleft --cut",
    "--trim-ends": "--trimns --cut_front --cut_tail",
    "--trim-unmerged": "--trim_poly_g --detect_adapter_for_pe",
}
_ADVICE = {
    "Give R1 and R2 with no option before them": "--fastq_mergepairs --reverse --forward-fastq --reverse-fastq --in1 "
    "--in2 --file1 --file2 --in-file1 --in-file2 -f -r -1 -2 -i -I in= in1= in2=",
    "A single input is read as interleaved, with no option": "--interleaved --interleaved-input --interleaved_in "
    "interleaved=",
    "'streammerge R1 R2' merges, with no option": "--merge --collapse",
    "Fragments shorter than a read merge with no option": "--allow-outies --fastq_allowmergestagger",
}
_LEAST_LIKENESS = 0.75


def is_foreign_assignment(word: str) -> bool:
    """Whether it is one of BBMerge's flags, which have no dash and so pass for file names."""
    flag = _flag_of(word)
    return flag.endswith("=") and any(flag in names.split() for names in (*OTHER_NAMES.values(), *_ADVICE.values()))


def describe_unknown_option(word: str, known: Collection[str], takes_reads: bool) -> str:
    """`takes_reads` is for a command whose arguments are R1 and R2."""
    flag = _flag_of(word)
    problem, bare = f"there is no option {printable(flag, 60)}", flag.lstrip("-")
    spellings = {flag, f"--{bare}"}
    for advice, names in _ADVICE.items():
        if takes_reads and spellings & set(names.split()):
            return f"{problem}. {advice}."
    ours = [option for option, names in OTHER_NAMES.items() if spellings & set(names.split()) and option in known]
    # One letter is like any other, so only long options are compared.
    long_options = [option[2:] for option in known if option.startswith("--")]
    similar = ours or closest(bare.replace("_", "-").lower(), long_options, "--")
    return f"{problem}. Did you mean {similar[0]}?" if similar else f"{problem}."


def closest(word: str, choices: Sequence[str], prefix: str = "") -> list[str]:
    """The most similar choice, or else the only one that the word abbreviates. Empty if there is none."""
    completions = [choice for choice in choices if len(word) > 2 and choice.startswith(word)]
    similar = difflib.get_close_matches(word, choices, 1, _LEAST_LIKENESS) or completions * (len(completions) == 1)
    return [prefix + choice for choice in similar]


def _flag_of(word: str) -> str:
    if word.startswith("-Xmx"):
        return "-Xmx"
    name, equals, _ = word.partition("=")
    return name if word.startswith("-") else name + equals
