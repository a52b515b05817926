// Bindings of the graph and the decoders.
#include "arrays.h"
#include "turbomimo/decoder.h"
#include "turbomimo/viterbi.h"

namespace turbomimo {
namespace {

// From the index arrays of a CSR matrix.
Graph make_graph(size_t variables, const Array<int32_t>& starts, const Array<int32_t>& columns) {
  require(starts.size() > 0 && starts.data()[0] == 0, "matrix");
  sized(columns, starts.data()[starts.size() - 1], "matrix");
  Graph graph;
  graph.variables = variables;
  graph.neighbours.assign(columns.data(), columns.data() + columns.size());
  graph.variable_degrees.resize(variables);
  for (const int32_t variable : graph.neighbours) {
    require(static_cast<size_t>(variable) < variables, "matrix");
    ++graph.variable_degrees[variable];
  }
  for (py::ssize_t row = 1; row < starts.size(); ++row) {
    const int degree = starts.data()[row] - starts.data()[row - 1];
    require(degree >= 0, "matrix");
    if (degree) graph.check_degrees.push_back(degree);
    graph.largest_check = std::max(graph.largest_check, degree);
  }
  return graph;
}

// Returns the posterior, then the extrinsic or for bytes the input, then `ok` and the iterations.
template <class Out, class Kernel>
py::tuple decode(const Graph& graph, const Floats& llr, std::optional<Floats> messages,
                 Kernel kernel) {
  const size_t count = llr.shape(0), n = graph.variables;
  sized(messages, count * graph.edges(), "state");
  auto posterior = empty<Out>(count, n), second = empty<Out>(count, n);
  auto ok = empty<bool>(count);
  auto iterations = empty<int32_t>(count);
  DecoderFrames frames{};
  frames.count = count;
  frames.llr = sized(llr, count * n, "LLR array");
  frames.messages = messages ? messages->mutable_data() : nullptr;
  frames.ok = ok.mutable_data();
  frames.iterations = iterations.mutable_data();
  if constexpr (std::is_same_v<Out, float>) {
    frames.posterior = posterior.mutable_data();
    frames.extrinsic = second.mutable_data();
  } else {
    frames.posterior_bytes = posterior.mutable_data();
    frames.input_bytes = second.mutable_data();
  }
  run_kernel(kernel, frames);
  return py::make_tuple(posterior, second, ok, iterations);
}

TrellisFrames trellis_frames(const Floats& llr, const Array<int32_t>& lengths, bool terminated) {
  require(llr.ndim() == 2 && llr.shape(1) % 2 == 0, "LLR array");
  const size_t count = llr.shape(0), steps = llr.shape(1) / 2;
  const int32_t* length = sized(lengths, count, "length");
  for (size_t i = 0; i < count; ++i) require(static_cast<size_t>(length[i]) <= steps, "length");
  return {count, steps, llr.data(), length, terminated};
}

void bind_trellis(py::module_& module) {
  module.def("convolve", [](const Array<uint8_t>& bits) {
    require(bits.ndim() == 2, "array of bits");
    const size_t count = bits.shape(0), steps = bits.shape(1);
    auto coded = empty<uint8_t>(count, 2 * steps);
    run_kernel([=, from = bits.data(), to = coded.mutable_data()] {
      for (size_t i = 0; i < count; ++i) convolve(from + i * steps, steps, to + 2 * i * steps);
    });
    return coded;
  });
  module.def("viterbi", [](const Floats& llr, const Array<int32_t>& lengths, bool terminated) {
    const TrellisFrames frames = trellis_frames(llr, lengths, terminated);
    auto bits = empty<uint8_t>(frames.count, frames.steps);
    auto ok = empty<bool>(frames.count);
    run_kernel(viterbi, frames, bits.mutable_data(), ok.mutable_data());
    return py::make_tuple(bits, ok);
  });
  module.def("max_log_bcjr", [](const Floats& llr, const Array<int32_t>& lengths, bool terminated) {
    const TrellisFrames frames = trellis_frames(llr, lengths, terminated);
    auto extrinsic = empty<float>(frames.count, 2 * frames.steps);
    run_kernel(max_log_bcjr, frames, extrinsic.mutable_data());
    return extrinsic;
  });
}

}  // namespace

void bind_decoders(py::module_& module) {
  using namespace py::literals;
  module.attr("LLR_LIMIT") = kLlrLimit;
  module.attr("BYTE_STEP") = kByteStep;
  py::class_<Graph>(module, "Graph").def(py::init(&make_graph));
  py::class_<LiftedGraph>(module, "LiftedGraph")
      .def(py::init<const Graph&>())
      .def_property_readonly("size", [](const LiftedGraph& code) { return code.lifting.size; });
  py::enum_<Across>(module, "Across")
      .value("FASTER", Across::kFaster)
      .value("FRAMES", Across::kFrames)
      .value("CHECKS", Across::kChecks);
  py::class_<DecoderSettings>(module, "DecoderSettings")
      .def(py::init<int, bool, bool, bool, int, float, float>(), "iterations"_a, "layered"_a,
           "early_stop"_a, "min_sum"_a, "bits"_a, "scale"_a, "offset"_a)
      .def_readwrite("across", &DecoderSettings::across);
  module.def("propagate_beliefs", [](const LiftedGraph& code, const DecoderSettings& settings,
                                     const Floats& llr, const std::optional<Floats>& messages) {
    require(
        settings.bits == 32 || (settings.min_sum && (settings.bits == 16 || settings.bits == 8)),
        "precision");
    const auto kernel = [&](const DecoderFrames& frames) {
      propagate_beliefs(code.graph, code.lifting, settings, frames);
    };
    return settings.bits == 8 ? decode<int8_t>(code.graph, llr, messages, kernel)
                              : decode<float>(code.graph, llr, messages, kernel);
  });
  module.def("flip_bits", [](const Graph& graph, int iterations, const Floats& llr) {
    return decode<float>(graph, llr, std::nullopt, [&](const DecoderFrames& frames) {
      flip_bits(graph, iterations, frames);
    });
  });
  bind_trellis(module);
}

}  // namespace turbomimo
