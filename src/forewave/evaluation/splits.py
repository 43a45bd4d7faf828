"""Re-exports `PaperSplit` from `forewave.splits`, for programs that import it from here."""

from forewave.splits import PaperSplit

__all__ = ["PaperSplit"]
