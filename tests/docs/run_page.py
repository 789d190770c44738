"""Runs the code on a page of the manual in the working folder, as its reader would.

Give it a process of its own, since a page may change the folder and the environment.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from ovl_audit.cli.app import main
from tests.docs.workspace import blocks, furnish, register_model, snippets


def run(page):
    code = blocks(page, "python")
    # A guide makes all its own files. A reference page takes some for granted.
    is_guide = page.startswith("docs/guides/")
    variables = {} if is_guide else furnish()
    if any("models:/fraud" in block for block in code):
        register_model()
    for language, text in snippets(page):
        if language == "python":
            exec(compile(text, page, "exec"), variables)
        elif language == "sh":
            run_commands(text, only_ours=not is_guide)
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            Path(name[1]).write_text(text)
        elif language == "yaml":
            for job in yaml.safe_load(text)["jobs"].values():
                for step in job["steps"]:
                    run_commands(step.get("run", ""), only_ours=not is_guide)
    print(f"Ran {len(code)} blocks")


def run_commands(shell, *, only_ours):
    shell = shell.replace("http://localhost:5000", os.environ["MLFLOW_TRACKING_URI"])
    for line in shell.replace("\\\n", " ").splitlines():
        if only_ours and not line.startswith("ovl-audit "):
            continue
        program, *arguments = shlex.split(line, comments=True)
        if program == "pip":
            # The tests' environment is installed already.
            continue
        if [program, *arguments] == ["ovl-audit", "demo"] and Path("demo-output").exists():
            # The guides' tests share one run of the demo.
            continue
        if program == "cd":
            os.chdir(*arguments)
            continue
        # Our own command runs in this process, which saves seconds of imports each time.
        status = main(arguments) if program == "ovl-audit" else subprocess.call(line, shell=True)
        expected = re.search(r"# exits with (\d)$", line)
        assert status == (int(expected[1]) if expected else 0), line


if __name__ == "__main__":
    run(sys.argv[1])
