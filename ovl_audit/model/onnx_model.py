"""An ONNX model under audit."""

from functools import cached_property
from pathlib import Path

from ovl_audit.errors import InputError
from ovl_audit.model.fidelity import GuardedEngine
from ovl_audit.model.graph import Graph
from ovl_audit.model.onnx_file import OnnxFile
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.outputs import output_tensors
from ovl_audit.model.plan import Plan
from ovl_audit.model.planning import Planner
from ovl_audit.model.runner import Runner
from ovl_audit.model.session import Session
from ovl_audit.rows import Rows


class OnnxModel:
    """A model whose hidden tensors can be read."""

    def __init__(self, file: OnnxFile) -> None:
        self.file = file
        self.name = file.name

    @property
    def sha256(self) -> str:
        """The hash of the model and its external weights."""
        return self.file.sha256

    @cached_property
    def graph(self) -> Graph:
        """The model's structure."""
        return Graph(self.file.parse())

    def plan(self, sample: Rows, options: ModelOptions | None = None) -> Plan:
        """Work out how to feed and read the model, from some reference rows."""
        if not len(sample):
            raise InputError("There are no rows to try the model on.")
        return Planner(self.file, self.graph, sample, options or ModelOptions()).plan()

    def runner(self, plan: Plan, options: ModelOptions | None = None) -> Runner:
        """Load the model with a plan's taps."""
        if plan.feeding is None:
            raise InputError(f"The baseline was fitted with a Python model, not '{self.name}'.")
        options = options or ModelOptions()
        session = Session(self.file, options, taps=[*plan.hidden, *plan.head.taps])
        batch_size = options.batch_size or plan.batch_size
        engine = session.engine(plan.feeding, batch_size)
        if "QuantizeLinear" not in self.graph.operators:
            return Runner(plan, engine, session.notes)
        outputs = list(output_tensors(self.graph).values())
        plain = Session(self.file, options, tensors=outputs).engine(plan.feeding, batch_size)
        checked = [tap.tensor for tap in plan.head.taps if tap.tensor in outputs]
        guarded = GuardedEngine(engine, plain, checked, tolerance=self.graph.tolerance)
        return Runner(plan, guarded, guarded.notes)

    def copy_to(self, folder: Path) -> Path:
        """Write ``model.onnx`` and its external weights into a folder, and give its path."""
        return self.file.copy_to(folder)
