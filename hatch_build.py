"""Notes in a wheel which commit it was built from, since results record that."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NoteCommit(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = TemporaryDirectory()
        if version == "editable" or not Path(self.root, ".git").exists():
            return
        command = ["git", "describe", "--always", "--dirty", "--exclude=*"]
        found = subprocess.run(command, cwd=self.root, capture_output=True, check=False)
        file = Path(self.scratch.name, "COMMIT")
        file.write_bytes(found.stdout)
        build_data["force_include"][str(file)] = "forewave/project/COMMIT"

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()
