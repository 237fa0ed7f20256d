"""Prints the lowest version that pyproject.toml allows of everything that the Python tests need."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in ("plot", "dask", "formats", "test")]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        if ">=" in requirement and not requirement.startswith("cmake"):
            print(requirement.split(",")[0].replace(">=", "=="))
