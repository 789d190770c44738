"""Runs one page's Python blocks and ovl-audit commands, in a process and a folder of their own."""

import os
import shlex
import sys

import yaml

from ovl_audit.cli.app import main
from tests.docs.workspace import blocks, furnish, register_model, snippets


def run(page):
    variables, code = furnish(), blocks(page, "python")
    if any("models:/fraud" in block for block in code):
        register_model()
    for language, text in snippets(page):
        if language == "python":
            exec(compile(text, page, "exec"), variables)
        elif language == "sh":
            run_commands(text)
        elif language == "yaml":
            for job in yaml.safe_load(text)["jobs"].values():
                for step in job["steps"]:
                    run_commands(step.get("run", ""))
    print(f"Ran {len(code)} blocks")


def run_commands(shell):
    shell = shell.replace("http://localhost:5000", os.environ["MLFLOW_TRACKING_URI"])
    for line in shell.replace("\\\n", " ").splitlines():
        if line.startswith("ovl-audit "):
            status = 1 if line.endswith("# exits with 1") else 0
            assert main(shlex.split(line, comments=True)[1:]) == status, line


if __name__ == "__main__":
    run(sys.argv[1])
