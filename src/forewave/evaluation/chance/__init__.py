"""Tests the outputs of frozen models against chance. docs/verdicts.md explains how."""
