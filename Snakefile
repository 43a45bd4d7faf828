# The workflow lives in workflow/. This file lets `snakemake` find it, and profiles/default, from here.


include: "workflow/Snakefile"


rule default:
    default_target: True
    input:
        rules.all.input,
