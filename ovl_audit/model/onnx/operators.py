"""Families of ONNX operators, by the part that they play in a network."""


def family(names: str) -> frozenset[str]:
    """Make a set of operators from their names, with spaces between."""
    return frozenset(names.split())


#: Change the type or nothing at all.
RECODING = family("Identity Dropout Cast QuantizeLinear DequantizeLinear DynamicQuantizeLinear")
#: Move values without changing them.
RESHAPING = family("Reshape Flatten Squeeze Unsqueeze Transpose")
#: Give facts about a tensor's shape, which say nothing of its rows.
MEASURING = family("Shape Size")

CONVOLUTIONS = family("Conv ConvTranspose ConvInteger QLinearConv FusedConv DeformConv")
PRODUCTS = family(
    "Gemm MatMul MatMulInteger QLinearMatMul QGemm FusedGemm FusedMatMul MatMulNBits Einsum "
    "DynamicQuantizeMatMul MatMulIntegerToFloat"
)
LINEAR = CONVOLUTIONS | PRODUCTS
LOOKUPS = family("Gather GatherBlockQuantized EmbedLayerNormalization QEmbedLayerNormalization")
CLASSIFIERS = family("LinearClassifier SVMClassifier TreeEnsembleClassifier")
REGRESSORS = family("LinearRegressor SVMRegressor TreeEnsembleRegressor TreeEnsemble")
PREDICTORS = CLASSIFIERS | REGRESSORS
TREES = family("TreeEnsembleClassifier TreeEnsembleRegressor TreeEnsemble")
#: Make or read quantised values.
QUANTISED = family(
    "QuantizeLinear DequantizeLinear DynamicQuantizeLinear ConvInteger QLinearConv MatMulInteger "
    "QLinearMatMul QGemm MatMulNBits MatMulBnb4 DynamicQuantizeMatMul MatMulIntegerToFloat "
    "DynamicQuantizeLSTM GatherBlockQuantized QEmbedLayerNormalization QAttention"
)

ACTIVATIONS = family(
    "Relu LeakyRelu PRelu Elu Selu Celu Clip Tanh Softplus Softsign Mish Swish HardSwish "
    "ThresholdedRelu Gelu FastGelu BiasGelu QuickGelu"
)
GATES = family("Sigmoid HardSigmoid")
RECURRENT = family("LSTM GRU RNN DynamicQuantizeLSTM")
LAYER_NORMS = family(
    "LayerNormalization RMSNormalization SimplifiedLayerNormalization SkipLayerNormalization "
    "SkipSimplifiedLayerNormalization EmbedLayerNormalization"
)
GLOBAL_POOLS = family("GlobalAveragePool GlobalMaxPool QLinearGlobalAveragePool ReduceMean")
ARITHMETIC = family("Add Sub Mul Div Sum QLinearAdd QLinearMul")

#: Put channels on axis 1.
CHANNELS_FIRST = CONVOLUTIONS | family(
    "MaxPool AveragePool LpPool BatchNormalization InstanceNormalization GroupNormalization LRN"
)
#: Leave each axis of their input where it was.
AXIS_KEEPING = (
    RECODING
    | ACTIVATIONS
    | GATES
    | ARITHMETIC
    | family("Concat Pad Slice Split Resize Upsample Softmax LogSoftmax Erf Exp Abs Neg Max Min")
)

#: Take their scale from the whole batch.
BATCH_SCALED = family("DynamicQuantizeLinear DynamicQuantizeMatMul DynamicQuantizeLSTM")
CONTROL_FLOW = family("If Loop Scan")
