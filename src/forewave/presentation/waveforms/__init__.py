"""The tables and figures of the waveform paper."""

from forewave.presentation.context import Context
from forewave.settings import WaveformSettings

Study = Context[WaveformSettings]
