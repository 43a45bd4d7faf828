"""Builds the manual as a searchable site, and fails on any broken link.

python docs/build_site.py [FOLDER]
"""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.commands.build import build
from mkdocs.config import load_config

HOME = Path(__file__).resolve().parents[1]
PAGES = [*HOME.glob("*.md"), HOME / "config/README.md", HOME / "results/README.md"]
PAGES += HOME.glob("docs/**/*.md")


def anchor(heading, separator="-"):
    """As GitHub makes it, so that one link serves both places."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", separator)


def build_site(folder):
    """The pages keep their places in the repository, and bring the files that they link to."""
    with TemporaryDirectory() as staged:
        for page in PAGES:
            links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
            for file in filter(Path.is_file, [page, *(page.parent / link for link in links)]):
                copy = staged / file.resolve().relative_to(HOME)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        config = load_config(str(HOME / "docs/mkdocs.yml"), docs_dir=staged, site_dir=str(folder))
        config.mdx_configs["toc"] = {"slugify": anchor}
        config.plugins.on_startup(command="build", dirty=False)
        build(config)


if __name__ == "__main__":
    build_site(Path(sys.argv[1] if sys.argv[1:] else HOME / "site").resolve())
