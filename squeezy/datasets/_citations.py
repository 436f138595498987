"""Whom to credit for each study: its authors, and those who distribute its files."""

_HALLMARKS = "Gene sets: the hallmark collection of MSigDB 7.0, from GSEApy."
_SURVSET = (
    "Files: SurvSet, after the R package survJamda.data (Yasrebi et al. 2009, PLoS ONE 4, e7431)."
)
_MMUPHIN = "Files: the R package MMUPHin, after curatedMetagenomicData."

CITATIONS = {
    "mirna": "Neerincx et al. (2018), PLoS ONE 13, e0201809. Co-data: Neerincx et al. (2015), "
    "Oncogenesis 4, e170. Files: the R package squeezy's repository (van Nee et al. 2021).",
    "farkas": "Farkas et al. (2013), Epigenetics 8, 1213. Files: the R package GRridge.",
    "cervical": "Novianti et al. (2017), Bioinformatics 33, 1572. Files: the R package gren.",
    "platelets": "Best et al. (2015), Cancer Cell 28, 666. Files: the R package GRridge. "
    + _HALLMARKS,
    "p53": "Subramanian et al. (2005), PNAS 102, 15545. Gene sets: the C2 catalogue of MSigDB 1.0. "
    "Files: the R package grpregOverlap.",
    "leukemia": "Armstrong et al. (2002), Nature Genetics 30, 41. Files: GSEA's example, from "
    f"GSEApy. {_HALLMARKS}",
    "kostic": "Kostic et al. (2012), PMC3266036. Files: the Knights lab's MLRepo.",
    "riboflavin": "Bühlmann, Kalisch and Meier (2014), Annual Review of Statistics and Its "
    "Application, with data of DSM (Switzerland). Files: the R package hdi.",
    "wheat": "Crossa et al. (2010), Genetics 186, 713, with data of CIMMYT's Global Wheat Program. "
    "Files: the R package BGLR.",
    "scd14": "Noguera-Julian et al. (2016), PMC4816837. Files: the R package trac.",
    "gse1992": f"Hu et al. (2006), BMC Genomics 7, 96; GEO GSE1992. {_SURVSET}",
    "gse3143": f"Bild et al. (2006), Nature 439, 353; GEO GSE3143. {_SURVSET}",
    "gse4335": f"Sørlie et al. (2003), PNAS 100, 8418; GEO GSE4335. {_SURVSET}",
    "subtypes": "The Cancer Genome Atlas Network (2012), Nature 490, 61. Files: the R package "
    "mixOmics, whose authors filtered the features.",
    "crc_feng": "Feng et al. (2015), Nature Communications 6, 6528. Prior effects: Zeller et al. "
    f"(2014), Molecular Systems Biology 10, 766. {_MMUPHIN}",
    "crc_vogtmann": "Vogtmann et al. (2016), PLoS ONE 11, e0155362. Prior effects: Yu et al. "
    f"(2017), Gut 66, 70. {_MMUPHIN}",
    "ibd": "Franzosa et al. (2019), Nature Microbiology 4, 293: the validation cohorts, with prior "
    "effects from the PRISM cohort. Files: the R package IntegratedLearner.",
    "mek_lung": "Garnett et al. (2012), Nature 483, 570. Files: the R package BayesSUR.",
    "infants": "Kostic et al. (2015), doi:10.1016/j.chom.2015.01.001. Prior effects: He et al. "
    "(2019), doi:10.1038/s41598-019-47953-4. Files: the Borenstein lab's curated gut "
    "microbiome-metabolome data.",
}
