"""A consumer who sees only so far ahead, and plans anew each day."""

from pydr.optimize.foresight.rolling import solve_rolling

__all__ = ["solve_rolling"]
