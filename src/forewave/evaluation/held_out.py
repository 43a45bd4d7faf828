"""Re-exports splits from `forewave.splits`, for programs that import them from here."""

from forewave.splits import BlockedSplit, ForwardSplit, UnseenSplit

__all__ = ["BlockedSplit", "ForwardSplit", "UnseenSplit"]
