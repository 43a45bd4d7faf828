"""Makes the tables and figures of the autoencoder paper."""

from forewave.config.settings import AutoencoderSettings
from forewave.presentation.context import Context

Study = Context[AutoencoderSettings]
