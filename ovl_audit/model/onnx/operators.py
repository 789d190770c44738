"""Families of ONNX operators, by the part that they play in a network."""


def _family(names: str) -> frozenset[str]:
    return frozenset(names.split())


#: Change the type or nothing at all.
RECODING = _family("Identity Dropout Cast QuantizeLinear DequantizeLinear DynamicQuantizeLinear")
#: Move values without changing them.
RESHAPING = _family("Reshape Flatten Squeeze Unsqueeze Transpose")
#: Give facts about a tensor's shape, which say nothing of its rows.
MEASURING = _family("Shape Size")

CONVOLUTIONS = _family("Conv ConvTranspose ConvInteger QLinearConv FusedConv DeformConv")
PRODUCTS = _family(
    "Gemm MatMul MatMulInteger QLinearMatMul QGemm FusedGemm FusedMatMul MatMulNBits Einsum "
    "DynamicQuantizeMatMul MatMulIntegerToFloat"
)
LINEAR = CONVOLUTIONS | PRODUCTS
LOOKUPS = _family("Gather GatherBlockQuantized EmbedLayerNormalization QEmbedLayerNormalization")
CLASSIFIERS = _family("LinearClassifier SVMClassifier TreeEnsembleClassifier")
REGRESSORS = _family("LinearRegressor SVMRegressor TreeEnsembleRegressor TreeEnsemble")
PREDICTORS = CLASSIFIERS | REGRESSORS

ACTIVATIONS = _family(
    "Relu LeakyRelu PRelu Elu Selu Celu Clip Tanh Softplus Softsign Mish Swish HardSwish "
    "ThresholdedRelu Gelu FastGelu BiasGelu QuickGelu"
)
GATES = _family("Sigmoid HardSigmoid")
RECURRENT = _family("LSTM GRU RNN DynamicQuantizeLSTM")
LAYER_NORMS = _family(
    "LayerNormalization RMSNormalization SimplifiedLayerNormalization SkipLayerNormalization "
    "SkipSimplifiedLayerNormalization EmbedLayerNormalization"
)
GLOBAL_POOLS = _family("GlobalAveragePool GlobalMaxPool QLinearGlobalAveragePool ReduceMean")
ARITHMETIC = _family("Add Sub Mul Div Sum QLinearAdd QLinearMul")

#: Put channels on axis 1.
CHANNELS_FIRST = CONVOLUTIONS | _family(
    "MaxPool AveragePool LpPool BatchNormalization InstanceNormalization GroupNormalization LRN"
)
#: Leave each axis of their input where it was.
AXIS_KEEPING = (
    RECODING
    | ACTIVATIONS
    | GATES
    | ARITHMETIC
    | _family("Concat Pad Slice Split Resize Upsample Softmax LogSoftmax Erf Exp Abs Neg Max Min")
)

#: Take their scale from the whole batch.
BATCH_SCALED = _family("DynamicQuantizeLinear DynamicQuantizeMatMul DynamicQuantizeLSTM")
CONTROL_FLOW = _family("If Loop Scan")
