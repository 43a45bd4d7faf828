"""The tables and figures of the C²SP-Net paper."""

from forewave.presentation.context import Context
from forewave.settings import C2SPNetSettings

Study = Context[C2SPNetSettings]
