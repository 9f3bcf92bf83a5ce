"""The models that ship with the package."""

from pathlib import Path

from regenpoint.errors import InputError, suggest

_FOLDER = Path(__file__).parent.parent / "examples"


def example_paths() -> dict[str, Path]:
    paths = [*_FOLDER.glob("*.yaml"), *_FOLDER.glob("*.csv")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def example_path(name: str) -> Path:
    paths = example_paths()
    path = paths.get(name.removesuffix(".yaml").removesuffix(".csv"))
    if path is None:
        fix = suggest(name, paths, none="'regenpoint examples' lists them.")
        raise InputError(f"there is no example '{name}'.{fix}")
    return path
