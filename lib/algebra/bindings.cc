#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <string>

#include "turbomimo/algebra/encoder.h"
#include "turbomimo/algebra/graph.h"
#include "turbomimo/algebra/information_set.h"

namespace py = pybind11;
using namespace turbomimo::algebra;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style>;

Indices to_indices(const Array<int32_t>& array) {
  if (array.ndim() != 1) throw py::value_error("indices must have one dimension");
  return {array.data(), array.data() + array.size()};
}

Array<int32_t> to_array(const Indices& indices) {
  return Array<int32_t>(indices.size(), indices.data());
}

py::ssize_t count_frames(const Array<uint8_t>& array, int length) {
  if (array.ndim() != 2 || array.shape(1) != length) {
    throw py::value_error("bits must have shape [frames, " + std::to_string(length) + "]");
  }
  return array.shape(0);
}

// `work` must not touch Python objects.
template <class Work>
auto without_gil(Work work) {
  py::gil_scoped_release released;
  return work();
}

Array<uint8_t> encode(const Encoder& encoder, const Array<uint8_t>& bits) {
  const py::ssize_t frames = count_frames(bits, encoder.k());
  Array<uint8_t> words({frames, py::ssize_t{encoder.n()}});
  without_gil(
      [&, in = bits.data(), out = words.mutable_data()] { encoder.encode(in, frames, out); });
  return words;
}

Array<bool> satisfied_by(const SparseMatrix& checks, const Array<uint8_t>& words) {
  const py::ssize_t frames = count_frames(words, checks.columns());
  Array<bool> result(frames);
  without_gil(
      [&, in = words.data(), out = result.mutable_data()] { satisfies(checks, in, frames, out); });
  return result;
}

}  // namespace

PYBIND11_MODULE(_algebra, module) {
  module.doc() = "Linear algebra over GF(2) and Tanner graphs, for turbomimo.codes.";

  py::class_<SparseMatrix>(module, "SparseMatrix")
      .def(py::init([](int columns, const Array<int32_t>& starts, const Array<int32_t>& indices) {
        return SparseMatrix(columns, to_indices(starts), to_indices(indices));
      }))
      .def("satisfied_by", &satisfied_by)
      .def("girth", &girth, py::call_guard<py::gil_scoped_release>())
      .def("earliest_information_set", [](const SparseMatrix& checks) {
        return to_array(without_gil([&] { return earliest_information_set(checks); }));
      });

  py::class_<Encoder>(module, "Encoder")
      .def(py::init([](const SparseMatrix& checks, const Array<int32_t>& information) {
        const Indices positions = to_indices(information);
        return without_gil([&] { return Encoder(checks, positions); });
      }))
      .def("encode", &encode);

  module.def("grow_edges", [](int rows, const Array<int32_t>& column_weights, uint64_t seed) {
    const Indices weights = to_indices(column_weights);
    return to_array(without_gil([&] { return grow_edges(rows, weights, seed); }));
  });
}
