"""Keeps MultiQC from shortening a sample's name, which would fold A and A.trimmed into one row.

Custom content cannot turn that off. So a name that MultiQC's default settings would change gets an invisible character
at the place, and any other stays as it is, to share a row with other programs' figures.
"""

_WORD_JOINER = "\u2060"

# MultiQC cuts a name wherever one of these starts.
_CUT_AFTER_DOT = (
    "aligned aqhist bam BEST.results bhist bincov biotype bowtie2 bqhist ccurve clean cluster_report cnt concordance "
    "conpair consensus contamination contigs counts covhist covstats cram csv cutadapt dat dedup ehist error.grp "
    "error.spl extendedFrags fa filter_summary flagstat fq fragment_length_hist GC.xls gc_metrics gchist "
    "geneBodyCoverage gvcf_metrics gz hicup hifi_trimmer highfreq hisat2 html idhist ihist indelhist infer_experiment "
    "inner_distance_freq ivar jpeg jpg junction_annotation junctionSaturation_plot.r kraken2 labels lhist log lowfreq "
    "mapped mapping_metrics markdup merge mhist mkD mosdepth mpileup out pbmarkdup.log ploidy_estimation_metrics png "
    "pos.DupRate.xls primer_trim purple.purity purple.qc qahist qchist qcML qhist quant.metrics quant_metrics "
    "quant.transcript_coverage read_distribution readCounts relatedness report rpkm sam scaffolds scATAC.metrics "
    "scATAC_metrics scRNA.metrics scRNA_metrics selfSM snpEff snpeff sorted spp sra stderr sylphmpa time_metrics trim "
    "tsv txt vc_metrics vcf vep vgstats wgs_contig_mean_cov wgs_coverage_metrics wgs_fine_hist wgs_hist"
)
_CUT_AFTER_UNDERSCORE = (
    "bismark counts covdist_all covdist_q40 coverage_metrics CpGRetention CpHRetentionByReadPos cv_table dup_report "
    "duprate fastqc gopeaks hifi_trimmer isize_table mapq_table NanoStats overall_mean_cov peaks.xls qual slamdunk "
    "star_aligned strand_table SummaryStatistics tophat totalBaseConversionRate totalReadConversionRate trimmer vep"
)
_CUTS = (
    *(f".{word}" for word in _CUT_AFTER_DOT.split()),
    *(f"_{word}" for word in _CUT_AFTER_UNDERSCORE.split()),
    *("Aligned", "ccs", "Log.final", "ReadsPerGene", "| stdin"),
)
# It takes these off either end.
_ENDS = (
    ". : _ - .align .csv .h5 .hist .idxstats .json .phased .qc .r .stats .summary .tar .trimmed .yaml .yml "
    "_matrix _mqc _summary _trimmed _val runs_ short_summary_"
)


def kept_whole(name: str) -> str:
    ends = tuple(_ENDS.split())
    before = _WORD_JOINER * (name.startswith(ends) or name[:1].isspace())
    after = _WORD_JOINER * (name.endswith(ends) or name[-1:].isspace())
    inside = "".join(symbol + _WORD_JOINER * name.startswith(_CUTS, at) for at, symbol in enumerate(name))
    return before + inside + after
