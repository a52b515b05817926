// NumPy arrays as the kernels' pointers. A kernel trusts its sizes, so they are checked here.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <complex>
#include <optional>
#include <string>

#include "flush_denormals.h"
#include "turbomimo/lifting.h"
#include "turbomimo/model.h"

namespace turbomimo {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Floats = Array<float>;
using Samples = Array<std::complex<float>>;

inline void require(bool condition, const char* what) {
  if (!condition) throw py::value_error(std::string("a kernel was given a wrong ") + what);
}

template <class T>
const T* sized(const Array<T>& array, size_t size, const char* what) {
  require(static_cast<size_t>(array.size()) == size, what);
  return array.data();
}

template <class T>
const T* sized(const std::optional<Array<T>>& array, size_t size, const char* what) {
  return array ? sized(*array, size, what) : nullptr;
}

template <class T, class... Sizes>
Array<T> empty(Sizes... sizes) {
  return Array<T>(std::vector<py::ssize_t>{static_cast<py::ssize_t>(sizes)...});
}

// Either of the first two axes may have length 1, and is then repeated.
template <class T>
Grid grid(const Array<T>& array, size_t frames, size_t snapshots, size_t floats, const char* what) {
  require(array.ndim() >= 2, what);
  const size_t rows = array.shape(0), columns = array.shape(1);
  require((rows == 1 || rows == frames) && (columns == 1 || columns == snapshots), what);
  require(static_cast<size_t>(array.nbytes()) == rows * columns * floats * sizeof(float), what);
  return {reinterpret_cast<const float*>(array.data()), rows == 1 ? 0 : columns * floats,
          columns == 1 ? 0 : floats};
}

inline const float* pairs(const Samples& array) {
  return reinterpret_cast<const float*>(array.data());
}

using Rows = std::optional<Array<int32_t>>;

// A grid whose frames find their rows through `rows`, if that is given.
template <class T>
Grid indexed(const Array<T>& array, const Rows& rows, size_t frames, size_t snapshots,
             size_t floats, const char* what) {
  if (!rows) return grid(array, frames, snapshots, floats, what);
  const size_t count = array.shape(0);
  Grid result = grid(array, count, snapshots, floats, what);
  result.index = sized(rows, frames, what);
  for (size_t i = 0; i < frames; ++i) require(static_cast<size_t>(result.index[i]) < count, what);
  return result;
}

inline Propagation propagation(const Samples& h, size_t frames, size_t snapshots,
                               const Rows& rows = {}) {
  require(h.ndim() == 4 && h.shape(2) > 0 && h.shape(3) > 0, "channel");
  const int receivers = static_cast<int>(h.shape(2)), antennas = static_cast<int>(h.shape(3));
  return {frames, snapshots, receivers, antennas,
          indexed(h, rows, frames, snapshots, 2 * receivers * antennas, "channel")};
}

inline Propagation propagation(const Samples& h, const Samples& y, const Rows& rows = {}) {
  require(y.ndim() == 3 && h.ndim() == 4 && y.shape(2) == h.shape(2), "signal");
  return propagation(h, y.shape(0), y.shape(1), rows);
}

inline Constellation constellation(int antennas, int parts, int bits_per_axis) {
  require(bits_per_axis == 1 ? parts == 1 || parts == 2 : parts == 2, "constellation");
  require(bits_per_axis >= 1 && bits_per_axis <= 4, "constellation");
  return {antennas, parts, bits_per_axis};
}

inline std::vector<int32_t> within(const Array<int32_t>& values, int64_t least, size_t end) {
  std::vector<int32_t> copy(values.data(), values.data() + values.size());
  const auto fits = [=](int32_t value) { return value >= least && value < int64_t(end); };
  require(std::all_of(copy.begin(), copy.end(), fits), "index");
  return copy;
}

// A graph with its quasi-cyclic structure.
struct LiftedGraph {
  explicit LiftedGraph(const Graph& given) : graph(given), lifting(graph) {}
  const Graph graph;
  const Lifting lifting;
};

// A model with the arrays that it points into.
struct HeldModel : Model {
  py::tuple arrays;

  size_t bits() const { return frames * snapshots * constellation.bits(); }
  Floats per_bit() const { return empty<float>(frames, snapshots * constellation.bits()); }
};

// Runs a kernel while other Python threads go on. Its arguments are evaluated before that.
template <class Kernel, class... Arguments>
void run_kernel(Kernel kernel, const Arguments&... arguments) {
  const py::gil_scoped_release release;
  const FlushDenormals flush;
  kernel(arguments...);
}

void bind_bit_map(py::module_& module);
void bind_model(py::module_& module);
void bind_decoders(py::module_& module);
void bind_detectors(py::module_& module);
void bind_first_pass(py::module_& module);
void bind_octets(py::module_& module);
void bind_relaxation(py::module_& module);
void bind_search(py::module_& module);
void bind_radio(py::module_& module);

}  // namespace turbomimo
