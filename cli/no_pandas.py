"""pyarrow and pyogrio import pandas if they can, which takes longer than loading a small file."""

import sys


class _Finder:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def hide_pandas() -> None:
    """For the rest of the process, as if it were not installed."""
    sys.meta_path.insert(0, _Finder())
