// Bindings of ordered-statistics decoding.
#include "turbomimo/search.h"

#include "arrays.h"

namespace turbomimo {
namespace {

py::tuple search(const HeldModel& model, const Graph& graph, const SearchSettings& settings,
                 const Array<int32_t>& slots, const Floats& belief, const Floats& score) {
  const size_t n = graph.variables, size = model.frames * n;
  require(settings.depth >= 1 && settings.depth <= kDeepestSearch && settings.shortlist > 0,
          "depth");
  sized(slots, model.snapshots * model.constellation.bits(), "slot table");
  for (py::ssize_t i = 0; i < slots.size(); ++i) {
    require(static_cast<size_t>(slots.data()[i]) <= n, "slot table");
  }
  auto best = empty<uint8_t>(model.frames, n);
  auto costs = empty<float>(model.frames, 2);
  run_kernel(search_codewords, model, graph, settings,
             SearchFrames{slots.data(), sized(belief, size, "belief"), sized(score, size, "score"),
                          best.mutable_data(), costs.mutable_data()});
  return py::make_tuple(best, costs);
}

}  // namespace

void bind_search(py::module_& module) {
  using namespace py::literals;
  py::class_<SearchSettings>(module, "SearchSettings")
      .def(py::init<float, int>(), "depth"_a, "shortlist"_a);
  module.def("search_codewords", &search);
}

}  // namespace turbomimo
