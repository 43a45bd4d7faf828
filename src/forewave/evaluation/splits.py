"""Names that now live in `forewave.splits`, for programs that import them from here."""

from forewave.splits import PaperSplit

__all__ = ["PaperSplit"]
