usage:
  software-stack-deployment:
    conda: false # start Snakemake inside the one environment: see docs/installing.md
    singularity: false
    singularity+conda: false
  report: true
