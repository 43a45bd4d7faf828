"""The tables and figures of the autoencoder paper."""

from forewave.presentation.context import Context
from forewave.settings import AutoencoderSettings

Study = Context[AutoencoderSettings]
