# Snakemake reads this for every run started from the project's folder.
keep-going: true # one study's failure should not cost the others
rerun-incomplete: true
rerun-triggers: [mtime, params, input] # not code: reinstalling renews every script, and would redo all
scheduler: greedy
quiet: [rules, host] # jobs report their own progress
