"""Makes the tables and figures of the C²SP-Net paper."""

from forewave.config.settings import C2SPNetSettings
from forewave.presentation.context import Context

Study = Context[C2SPNetSettings]
