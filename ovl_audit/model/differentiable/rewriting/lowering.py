"""Spells compound operators as simple ones, so that their weights are de-quantised only once."""

from dataclasses import replace
from typing import Any

from ovl_audit.model.differentiable.operators.node import Node

#: These take each input as codes, a scale and a zero point, and then the output's two.
_WRAPPED = {
    "QLinearMatMul": "MatMul",
    **{
        f"com.microsoft.QLinear{name}": name
        for name in ("Add", "AveragePool", "GlobalAveragePool", "LeakyRelu", "Mul", "Sigmoid")
    },
}
_NCHWC = "com.microsoft.nchwc."
#: The names that activations give to the numbers that a fused operator lists for them.
_ACTIVATION_NUMBERS = {"Clip": ("min", "max")}
_POST_TRANSFORMS = {"NONE": "Identity", "LOGISTIC": "Sigmoid", "SOFTMAX": "Softmax"}


def lowered(node: Node) -> list[Node]:
    """Give the nodes that stand for one, which is usually just itself."""
    steps = _Steps(node)
    _lower(node, steps)
    if not steps.nodes:
        return [node]
    output = node.outputs[1] if node.operator.endswith("Classifier") else node.outputs[0]
    return [*steps.nodes[:-1], replace(steps.nodes[-1], outputs=(output,))]


class _Steps:
    """Collects new nodes. Each inherits the attributes of the old one."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.nodes: list[Node] = []

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        """Add a node, and name its output."""
        old = self._node
        name = f"{old.outputs[0]}/ovl_audit/{len(self.nodes)}"
        opset = attributes.pop("opset", old.opset)
        self.nodes.append(Node(operator, inputs, (name,), old.attributes | attributes, opset))
        return name

    def floats(self, *codes_scale_zero: str, axis: int = 1) -> str:
        """De-quantise a tensor."""
        return self.add("DequantizeLinear", *codes_scale_zero, axis=axis)

    def bias(self, codes: str, first_scale: str, second_scale: str) -> str:
        """De-quantise a bias, if there is one."""
        return codes and self.floats(codes, self.add("Mul", first_scale, second_scale), axis=-1)

    def channels_first(self, source: str) -> str:
        """Undo the layout of an operator on images that has its channels last."""
        is_last = self._node.get("channels_last")
        return self.add("MoveAxis", source, source_axis=-1, to=1) if is_last else source

    def own_layout(self, source: str) -> str:
        """Undo :meth:`channels_first`."""
        is_last = self._node.get("channels_last")
        return self.add("MoveAxis", source, source_axis=1, to=-1) if is_last else source

    def activated(self, sums: str, residual: str = "") -> str:
        """Add what was fused into a convolution or a dense layer."""
        node = self._node
        if residual:
            sums = self.add("Add", sums, residual)
        if not (activation := node.get("activation")):
            return sums
        names = _ACTIVATION_NUMBERS.get(activation, ("alpha", "beta"))
        numbers = dict(zip(names, node.get("activation_params", ()), strict=False))
        prefix = "activation_"
        numbers |= {k.removeprefix(prefix): v for k, v in node.attributes.items() if prefix in k}
        self.add(activation, sums)
        # A dense layer's own alpha and beta are not the activation's.
        self.nodes[-1] = replace(self.nodes[-1], attributes=numbers)
        return self.nodes[-1].outputs[0]


def _lower_optimised(node: Node, steps: _Steps) -> None:
    """Spell out what onnxruntime's optimiser writes."""
    given = (*node.inputs, *[""] * 7)
    add = steps.add
    match node.operator.removeprefix("com.microsoft."):
        case "FusedConv":
            steps.activated(add("Conv", *given[:3]), given[3])
        case "FusedGemm":
            steps.activated(add("Gemm", *given[:3]))
        case "NhwcMaxPool":
            pooled = add("MaxPool", add("MoveAxis", given[0], source_axis=-1, to=1))
            add("MoveAxis", pooled, source_axis=1, to=-1)
        case "nchwc.Conv":
            images = add("UnblockInput", *given[:2])
            sums = add("Conv", images, add("UnblockKernel", given[1]), given[2])
            steps.activated(add(f"{_NCHWC}ReorderInput", sums), given[3])
        case name if name.startswith("nchwc.") and name.endswith(("Pool", "Upsample")):
            operator = name.removeprefix("nchwc.").replace("Upsample", "WholeUpsample")
            add(f"{_NCHWC}ReorderInput", add(operator, add(f"{_NCHWC}ReorderOutput", given[0])))
        case "DynamicQuantizeMatMul":
            weight = steps.floats(*given[1:4], axis=-1)
            sums = add("MatMul", add("UndoneDynamicQuantizeLinear", given[0]), weight)
            add("Sum", sums, *filter(None, given[4:5]))
        case "MatMulIntegerToFloat":
            rows = steps.floats(given[0], given[2], given[4], axis=-2)
            sums = add("MatMul", rows, steps.floats(given[1], given[3], given[5], axis=-1))
            add("Sum", sums, *filter(None, given[6:7]))


def _lower(node: Node, steps: _Steps) -> None:
    given = (*node.inputs, *[""] * 9)
    add = steps.add
    floats = steps.floats
    match node.operator:
        case name if name in _WRAPPED:
            count = 2 if name.endswith(("Add", "Mul")) else 1
            inputs = [floats(*given[3 * i : 3 * i + 3], axis=-1) for i in range(count)]
            made = steps.own_layout(add(_WRAPPED[name], *map(steps.channels_first, inputs)))
            add("QuantizeLinear", made, *given[3 * count : 3 * count + 2])
        case "com.microsoft.QLinearSoftmax":
            scores = add(
                "Softmax", floats(*given[:3]), opset=node.get("opset"), axis=node.get("axis", -1)
            )
            add("QuantizeLinear", scores, *given[3:5])
        case "com.microsoft.QLinearConcat":
            inputs = [floats(*given[i : i + 3]) for i in range(2, len(node.inputs), 3)]
            add("QuantizeLinear", add("Concat", *inputs), *given[:2])
        case "QLinearConv" | "com.microsoft.QLinearConv":
            bias = steps.bias(given[8], given[1], given[4])
            images = steps.channels_first(floats(*given[:3]))
            sums = add("Conv", images, floats(*given[3:6], axis=0), bias)
            add("QuantizeLinear", steps.own_layout(sums), *given[6:8])
        case "com.microsoft.QGemm":
            weight = floats(*given[3:6], axis=0 if node.get("transB") else 1)
            bias = steps.bias(given[6], given[1], given[4])
            sums = add("Gemm", floats(*given[:3]), weight, bias, beta=node.get("alpha", 1.0))
            if given[7]:
                add("QuantizeLinear", sums, *given[7:9])
        case "ConvInteger":
            add("Conv", floats(given[0], "", given[2]), floats(given[1], "", given[3], axis=0))
        case "MatMulInteger":
            rows = floats(given[0], "", given[2], axis=-2)
            add("MatMul", rows, floats(given[1], "", given[3], axis=-1))
        case "com.microsoft.MatMulNBits":
            sums = add("MatMul", given[0], add("UnpackWeights", *given[1:4]))
            add("Sum", sums, *filter(None, given[5:6]))
        case "ai.onnx.ml.LinearClassifier":
            transform = node.get("post_transform", "NONE")
            add(_POST_TRANSFORMS.get(transform, transform), add("LinearScores", given[0]))
        case name if name.startswith("com.microsoft."):
            _lower_optimised(node, steps)
