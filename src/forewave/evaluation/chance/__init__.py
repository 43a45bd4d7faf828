"""The test against chance, from the outputs of frozen models. docs/verdicts.md explains it."""
