// The bindings check shapes, then run the loops of ofdm.h over whole batches without the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <vector>

#include "flush_denormals.h"
#include "ofdm.h"

namespace turbomimo {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Rows = py::array_t<Sample, 0>;  // [antennas, samples], perhaps a part of longer rows
using Size = py::ssize_t;
struct Unlocked {
  Unlocked() {}
  py::gil_scoped_release released;
  FlushDenormals flushed;
};
constexpr Size kAny = -1;

// The loop's arguments are evaluated while the GIL is still held.
template <class Loop, class... Arguments>
void run_unlocked(Loop loop, const Arguments&... arguments) {
  const Unlocked unlocked;
  loop(arguments...);
}

inline void require(bool condition) {
  if (!condition) throw py::value_error("an OFDM kernel was given a wrong shape or index");
}

inline void require_shape(const py::array& array, std::initializer_list<Size> shape) {
  const auto fits = [](Size wanted, Size given) { return wanted == kAny || wanted == given; };
  require(
      std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), fits));
}

inline void require_fft_length(Size length) {
  require(length >= 2 * kStep && !(length & (length - 1)));
}

// Burst b has the rows from edges[b] up to edges[b + 1]. Returns the number of bursts.
inline Size bursts_of(const Array<int64_t>& edges, Size rows) {
  require_shape(edges, {kAny});
  const int64_t *first = edges.data(), *last = first + edges.size();
  require(first != last && *first == 0 && last[-1] == rows && std::is_sorted(first, last));
  return edges.size() - 1;
}

inline Stream stream_of(const Rows& rows) {
  constexpr Size kSize = sizeof(Sample);
  require_shape(rows, {kAny, kAny});
  require(rows.shape(0) > 0 && rows.strides(0) % kSize == 0);
  require(rows.shape(1) < 2 || rows.strides(1) == kSize);
  return {const_cast<Sample*>(rows.data()), static_cast<size_t>(rows.shape(0)),
          static_cast<size_t>(rows.shape(1)), rows.strides(0) / kSize};
}

void bind_estimation(py::module_& module);
void bind_matrices(py::module_& module);
void bind_pilots(py::module_& module);

}  // namespace turbomimo
