package engine

import (
	"maps"
	"math"
	"slices"

	"github.com/ecgflow/ecgflow/models/onnx/internal/kernel"
)

// operator adds a node's steps and returns its first output.
type operator func(*node) *value

// Operators lists the names of the supported operators.
func Operators() []string { return slices.Sorted(maps.Keys(operators)) }

var operators = map[string]operator{
	"Conv":          conv,
	"ConvTranspose": convTranspose,
	"Gemm":          gemm,
	"MatMul":        matMul,
	"LSTM":          lstm,
	"GRU":           gru,

	"MaxPool":           maxPool,
	"AveragePool":       averagePool,
	"GlobalMaxPool":     globalPool(largest),
	"GlobalAveragePool": globalPool(mean),

	"BatchNormalization":    batchNorm,
	"InstanceNormalization": instanceNorm,
	"LayerNormalization":    layerNorm,
	"Softmax":               softmax,
	"LogSoftmax":            softmax,

	"ReduceSum":       reduce(sum),
	"ReduceMean":      reduce(mean),
	"ReduceMax":       reduce(largest),
	"ReduceMin":       reduce(folding(func(a, b float32) float32 { return min(a, b) })),
	"ReduceProd":      reduce(folding(func(a, b float32) float32 { return a * b })),
	"ReduceSumSquare": reduce(sumOfSquares),
	"ReduceL1":        reduce(normL1),
	"ReduceL2":        reduce(normL2),
	"ReduceLogSumExp": reduce(logSumExp),
	"ArgMax":          argMax,

	"Add":            arithmetic(kernel.Add),
	"Sum":            arithmetic(kernel.Add),
	"Sub":            arithmetic(kernel.Sub),
	"Mul":            arithmetic(kernel.Mul),
	"Div":            arithmetic(kernel.Div),
	"Max":            arithmetic(kernel.Max),
	"Min":            arithmetic(kernel.Min),
	"PRelu":          arithmetic(kernel.Leak),
	"Pow":            pow,
	"Mod":            mod,
	"Where":          where,
	"Equal":          comparison(func(a, b float32) bool { return a == b }),
	"Less":           comparison(func(a, b float32) bool { return a < b }),
	"LessOrEqual":    comparison(func(a, b float32) bool { return a <= b }),
	"Greater":        comparison(func(a, b float32) bool { return a > b }),
	"GreaterOrEqual": comparison(func(a, b float32) bool { return a >= b }),
	"And":            arithmetic(kernel.Min),
	"Or":             arithmetic(kernel.Max),
	"Not":            pointwise(func(x float64) float64 { return 1 - x }),

	"Relu":        relu,
	"Clip":        clip,
	"LeakyRelu":   leakyRelu,
	"Elu":         elu,
	"Selu":        selu,
	"Gelu":        gelu,
	"HardSigmoid": hardSigmoid,
	"HardSwish":   hardSwish,
	"Sigmoid":     function(kernel.Sigmoid),
	"Tanh":        function(kernel.Tanh),
	"Exp":         function(kernel.Exp),
	"Erf":         function(kernel.Erf),
	"Abs":         function(kernel.Abs),
	"Sqrt":        function(kernel.Sqrt),
	"Softplus":    pointwise(softplus),
	"Mish":        pointwise(func(x float64) float64 { return x * math.Tanh(softplus(x)) }),
	"Softsign":    pointwise(func(x float64) float64 { return x / (1 + math.Abs(x)) }),
	"Reciprocal":  pointwise(func(x float64) float64 { return 1 / x }),
	"Neg":         negate,
	"Sign":        pointwise(sign),
	"Log":         pointwise(math.Log),
	"Sin":         pointwise(math.Sin),
	"Cos":         pointwise(math.Cos),
	"Floor":       pointwise(math.Floor),
	"Ceil":        pointwise(math.Ceil),
	"Round":       pointwise(math.RoundToEven),

	"Identity":        identity,
	"Dropout":         dropout,
	"Cast":            cast,
	"Constant":        constant,
	"ConstantOfShape": constantOfShape,
	"Range":           numberRange,
	"Shape":           shapeOf,
	"Reshape":         reshape,
	"Flatten":         flatten,
	"Squeeze":         squeeze,
	"Unsqueeze":       unsqueeze,

	"Transpose": transpose,
	"Expand":    expand,
	"Tile":      tile,
	"Slice":     slice,
	"Split":     split,
	"Gather":    gather,
	"Pad":       pad,
	"Concat":    concat,
	"Resize":    resize,
}
