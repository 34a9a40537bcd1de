"""The moving mean that makes the shown percentage glide."""

from collections import deque


class Window:
    def __init__(self, value: int, length: int) -> None:
        self._values = deque([value] * length, length)

    @classmethod
    def with_mean(cls, mean: float, length: int) -> "Window":
        """Whole points whose mean comes as close to `mean` as it can from below."""
        low, higher = divmod(int(mean * length + 1e-9), length)
        window = cls(low, length)
        window._values.extend([low + 1] * higher)
        return window

    def push(self, value: int, length: int) -> int:
        """Replace the oldest value, and give the mean rounded down."""
        if length != len(self._values):
            self._values = Window.with_mean(sum(self._values) / len(self._values), length)._values
        self._values.append(value)
        return sum(self._values) // length
