# Every setting as published. These are the schema's defaults.
preset: paper
name: paper
