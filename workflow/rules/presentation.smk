# Tables, figures and scores, from stored results alone, and a named target for each.


rule table:
    """Write a table as plain numbers, Markdown and LaTeX."""
    input:
        unpack(needs),
    output:
        tsv=f"{RESULTS}/{{study}}/{{item}}.tsv",
        md=f"{RESULTS}/{{study}}/{{item}}.md",
        tex=f"{RESULTS}/{{study}}/{{item}}.tex",
    log:
        f"{LOGS}/{{study}}/items/{{item}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        target="{study}_{item}",
        context=lambda wildcards: study_of(wildcards).context(),
    script:
        "../scripts/table.py"


rule figure:
    """Draw a figure."""
    input:
        unpack(needs),
    output:
        pdf=f"{RESULTS}/{{study}}/{{item}}.pdf",
        png=f"{RESULTS}/{{study}}/{{item}}.png",
    log:
        f"{LOGS}/{{study}}/items/{{item}}.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        target="{study}_{item}",
        context=lambda wildcards: study_of(wildcards).context(),
    script:
        "../scripts/figure.py"


rule scores:
    """Score a study's predictions, and list whom it skipped."""
    input:
        predictions=lambda wildcards: STORED[wildcards.study]["scored"],
    output:
        scores=f"{RESULTS}/{{study}}/scores.tsv",
        skipped=f"{RESULTS}/{{study}}/skipped.tsv",
    log:
        f"{LOGS}/{{study}}/scores.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        study="{study}",
        basis=lambda wildcards: study_of(wildcards).basis,
        seed=SEED,
    script:
        "../scripts/scores.py"


rule join_scores:
    """Put every study's scores in one table."""
    input:
        studies=expand(rules.scores.output.scores, study=RUN.wanted),
    output:
        scores=f"{RESULTS}/scores.tsv",
    log:
        f"{LOGS}/scores.log",
    conda:
        ENV
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    script:
        "../scripts/join_scores.py"


for study in STORED:

    rule:
        name:
            study
        input:
            study_files(study),


for item in ITEMS.values():

    rule:
        name:
            item.target
        input:
            item_files(item),
