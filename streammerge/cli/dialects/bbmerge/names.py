"""The names of BBMerge's flags, and what becomes of each. Names are in lower case, without leading dashes."""

# fmt: off
_OTHER_NAMES = {
    "in": "in1", "interleaved": "int forceinterleaved", "reads": "maxreads", "overwrite": "ow", "append": "app",
    "out": "out1 outm outm1 outmerged outmerged1 outgood outgood1", "out2": "outm2 outmerged2 outgood2",
    "outu": "outu1 outunmerged outunmerged1 outb outb1 outbad outbad1", "outu2": "outunmerged2 outb2 outbad2",
    "ihist": "hist histogram", "nzo": "nonzeroonly", "outinsert": "outi outlength", "outadapter": "outa",
    "outc": "outcardinality", "t": "threads", "ziplevel": "zl", "qin": "asciiin", "qout": "asciiout",
    "qfake": "fakequality fakefastaquality", "iupacton": "itn", "touppercase": "tuc", "lowercaseton": "lctn",
    "trimreaddescription": "trd trimreaddescriptions", "changequality": "cq", "ignorebadquality": "ibq",
    "ecco": "ecc errorcorrect", "tbo": "trimbyoverlap", "tno": "trimnonoverlapping", "merge": "join",
    "adapter": "adapters adapter1 adapter2 adapters1 adapters2", "trimq": "trimquality",
    "maxlength": "maxlen maxreadlength", "minlength": "ml minlen", "minavgquality": "maq minaveragequality",
    "maqb": "minavgqualitybases", "maxexpectederrors": "mee",
    "forcetrimleft": "ftl", "forcetrimright": "ftr", "forcetrimright2": "ftr2", "forcetrimmod": "ftm",
    "minoverlap": "minoverlappingbases minoverlapbases", "minoverlap0": "minoverlappingbases0 minoverlapbases0",
    "minq": "minqo", "flatmode": "normalmode usenormalmode useflatmode", "ratiomode": "useratio ratio",
    "ouq": "overlapusingquality", "owq": "overlapwithoutquality", "maxmismatches": "maxmismatchesr",
    "requireratiomatch": "rrm", "trimonfailure": "tof",
    "vstrict": "verystrict", "ustrict": "ultrastrict", "xstrict": "maxstrict",
    "vloose": "veryloose", "uloose": "ultraloose", "xloose": "maxloose",
    "extend": "extend1 extendright extendright1 er er1", "extend2": "extendright2 er2",
    "iterations": "ei iters extenditerations", "rem": "requireextensionmatch", "rsem": "requirestrictextensionmatch",
    "ecct": "ecctadpole", "eccbloom": "eccb", "mindepthseed": "mds mincountseed mcs",
    "mindepthextend": "mde mincountextend mce", "branchlower": "branchlowerconst", "ibb": "ignorebackbranches",
}
ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}

# Switches that stand for other flags.
SHORTHANDS = {
    "forcemerge": "maxratio=0.5 ratiomargin=1.1 maxmismatches=9999 efilter=-1 pfilter=0",
    "ignorequality": "usequality=f", "ignorebadquality": "changequality=f",
    "eccbloom": "ecct", "testmerge": "kfilter=1",
}

PARAMETERS = {
    "minoverlap": "min_overlap", "minoverlap0": "min_overlap0", "mininsert": "min_insert",
    "mininsert0": "min_insert0", "maxlength": "max_insert", "entropy": "entropy", "minentropy": "min_entropy",
    "ratiomode": "ratio_mode", "ratiominoverlapreduction": "overlap_reduction", "maxratio": "max_ratio",
    "ratiomargin": "ratio_margin", "ratiooffset": "ratio_offset", "minsecondratio": "min_second_ratio",
    "ouq": "weighted", "owq": "unweighted", "flatmode": "flat_mode", "requireratiomatch": "modes_must_agree",
    "mismatches": "flat_mismatches", "margin": "flat_margin", "minq": "flat_quality",
    "trimonfailure": "trim_on_failure", "usequality": "use_quality", "maxmismatches": "max_mismatches",
    "efilter": "efilter", "pfilter": "pfilter",
}

WITHOUT_EFFECT = frozenset((
    # Java
    "xms", "xmn", "eoom", "da", "ea", "usejni", "jni", "mpi", "crismpi", "mpikeepall", "monitor", "killswitch",
    # Compressors, buffers and messages
    "pigz", "unpigz", "usepigz", "useunpigz", "bgzip", "unbgzip", "usebgzip", "useunbgzip", "preferbgzip",
    "preferunbgzip", "gzip", "gunzip", "ungzip", "usegzip", "usegunzip", "bzip2", "pbzip2", "lbzip2", "usebzip2",
    "zipthreads", "zipthreaddivisor", "ztd", "blocksize", "pigziterations", "allowziplevelchange", "bf1", "bf2",
    "readbufferlength", "readbufferlen", "readbufferdata", "readbuffers", "ordered", "showspeed", "ss", "path",
    "fixextensions", "testinterleaved", "qauto", "sampleseed", "loglog", "cardinality",
    # How Tadpole keeps, cleans and corrects its k-mers
    "prealloc", "preallocate", "prefilter", "filtermem", "filtermemory", "prefiltersize", "prefilterfraction",
    "prehashes", "prepasses", "onepass", "shave", "removedeadends", "rinse", "removebubbles", "reassemble", "pincer",
    "tail",
    # Bases are always put in upper case, with T for U and N for '.', '-' and X. A broken record is always an error.
    "touppercase", "utot", "dotdashxton", "fixjunk", "ignorejunk", "crashjunk", "tossjunk", "tossbrokenreads", "tbr",
    # BBMerge itself takes these and ignores them.
    "maxns", "trimpolyg",
))

# These are taken only at the value that BBMerge gives them anyway.
FIXED = {
    "useoverlap": "t", "ooi": "f", "nn": "f", "append": "f", "samplerate": "1", "lowercaseton": "f",
    "recalibrate": "f", "parsecustom": "f", "outc": "null", "trimreaddescription": "f",
}
# And so are these in a k-mer mode. Outside one they do nothing.
FIXED_FOR_KMERS = {
    "mindepthseed": "3", "mindepthextend": "2", "branchmult1": "20", "branchmult2": "3", "branchlower": "3",
    "ibb": "t", "minapproxoverlap": "26", "extra": "null",
}
# fmt: on
