# snakemake all --profile profiles/cluster-generic --configfile config/paper.yaml
# Keep the command for your scheduler, and add your site's account, queue and GPU options to it.
executor: cluster-generic
jobs: 500
retries: 2 # each attempt asks for more memory
latency-wait: 120 # outputs can appear late on a network file system

# PBS Pro and OpenPBS:
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel

# SGE, whose memory is per slot and whose parallel environment may have another name than smp:
# cluster-generic-submit-cmd: >-
#   qsub -terse -V -cwd -j y -o .snakemake/log -pe smp {threads}
#   -l h_vmem=$(({resources.mem_mb} / {threads}))M -l h_rt=$(({resources.runtime} * 60))

# LSF, with bkill as the cancel command:
# cluster-generic-submit-cmd: >-
#   sh -c 'bsub -o .snakemake/log/%J.out -n {threads} -W {resources.runtime}
#   -R "span[hosts=1] rusage[mem={resources.mem_mb}MB]" "$0" | grep -oE "[0-9]+" | head -n 1'

set-threads:
  train_networks: 4
  encode: 4

# Jobs of a few seconds go four to a submission.
groups:
  - table=small
  - figure=small
  - account=small
  - export_model=small
  - export_main=small
  - plan=plans
group-components: [small=4, plans=4]
