"""What `forewave run` hands to Snakemake, read back by Snakemake's own parser."""

import re
import shlex

import numpy as np
import pytest
from helpers import HOME, timeline_of
from snakemake.cli import parse_config

from forewave.commands.options import user_settings
from forewave.commands.run import snakemake_arguments
from forewave.config.loading import load_config
from forewave.preprocessing.probes import signal_warnings


def config_of(words):
    return load_config(parse_config(words[words.index("--config") + 1 :]), HOME)


@pytest.mark.parametrize(
    "pairs",
    [
        ["cleaning.mains_hz=50"],
        ["waveforms.search.folds=3", "name=a.b", "waveforms.search.lengths=[30, 60]"],
        ["evaluation.compare.mine=modèles/it's {1}.py", "waveforms.patients=null"],
    ],
)
def test_dotted_settings_mean_what_they_do_to_inspect(pairs):
    config = config_of(snakemake_arguments(["all", "--config", *pairs]))
    assert config == load_config(user_settings(None, pairs), HOME)
    assert config != load_config({}, HOME)


def test_the_cure_for_the_wrong_mains_works_in_plain_snakemake():
    hum = 40 * np.sin(2 * np.pi * 50 * np.arange(30_000) / 500)
    timeline = timeline_of((0, np.random.default_rng(0).normal(hum, 20, (2, len(hum)))))
    (warning,) = signal_warnings(timeline, [(0, 0.0)], 60)
    assert (
        config_of(shlex.split(re.search(r"Add (.*)\.$", warning)[1]))["cleaning"]["mains_hz"] == 50
    )
