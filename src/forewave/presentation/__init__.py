"""Makes tables and figures, as functions of stored results. Nothing here trains."""
