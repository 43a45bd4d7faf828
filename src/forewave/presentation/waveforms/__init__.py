"""Makes the tables and figures of the waveform paper."""

from forewave.config.settings import WaveformSettings
from forewave.presentation.context import Context

Study = Context[WaveformSettings]
