"""Print the lowest release that we allow of each dependency and extra, as pip's constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        name, lowest = requirement.split(",")[0].split(">=")
        if name != "torch":  # the Makefile pins it: its lowest is a CUDA build of gigabytes
            print(f"{name.split('[')[0]}=={lowest}")
