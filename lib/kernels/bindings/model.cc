// Bindings of the channel and of the sufficient statistics.
#include "arrays.h"
#include "turbomimo/channel.h"

namespace turbomimo {
namespace {

py::tuple observe(const Samples& y, const Samples& h, std::complex<float> unit, int parts,
                  const Rows& channel_rows) {
  require(parts == 1 || parts == 2, "number of axes");
  const Propagation link = propagation(h, y, channel_rows),
                    distinct = propagation(h, h.shape(0), h.shape(1));
  auto gram = empty<float>(distinct.frames, distinct.snapshots, link.antennas, link.antennas);
  auto trace = empty<float>(distinct.frames, distinct.snapshots);
  auto matched = empty<float>(link.frames, link.snapshots, link.antennas * parts);
  auto energy = empty<float>(link.frames, link.snapshots);
  run_kernel(gram_matrices, distinct, std::abs(unit), gram.mutable_data(), trace.mutable_data());
  run_kernel(matched_filter, link, pairs(y), unit.real(), unit.imag(), parts,
             matched.mutable_data(), energy.mutable_data());
  return py::make_tuple(gram, trace, matched, energy);
}

HeldModel hold_model(const Floats& gram, const Floats& matched, const Floats& weight,
                     const Array<int32_t>& rows, int bits_per_axis, const Rows& gram_rows,
                     const Rows& weight_rows) {
  require(gram.ndim() == 4 && matched.ndim() == 3 && gram.shape(2) > 0, "model");
  const int antennas = static_cast<int>(gram.shape(2));
  const int parts = static_cast<int>(matched.shape(2)) / antennas;
  require(matched.shape(1) > 0, "model");
  const size_t frames = matched.shape(0), snapshots = matched.shape(1), count = rows.size();
  for (size_t i = 0; i < count; ++i) require(static_cast<size_t>(rows.data()[i]) < frames, "frame");
  return {{constellation(antennas, parts, bits_per_axis), snapshots,
           indexed(gram, gram_rows, frames, snapshots, antennas * antennas, "Gram matrix"),
           grid(matched, frames, snapshots, antennas * parts, "matched filter"),
           indexed(weight, weight_rows, frames, snapshots, 1, "weight"), rows.data(), count},
          py::make_tuple(gram, matched, weight, rows, gram_rows, weight_rows)};
}

Samples draw_normal(uint64_t key, uint64_t first, size_t count, float variance) {
  auto samples = empty<std::complex<float>>(count);
  run_kernel(complex_normal, key, first, count, variance,
             reinterpret_cast<float*>(samples.mutable_data()));
  return samples;
}

void add_signal(const Samples& h, const Samples& symbols, Samples& y) {
  const Propagation link = propagation(h, y);
  sized(symbols, link.frames * link.snapshots * link.antennas, "symbols");
  run_kernel(propagate, link, pairs(symbols), reinterpret_cast<float*>(y.mutable_data()));
}

}  // namespace

void bind_model(py::module_& module) {
  py::class_<HeldModel>(module, "Model").def(py::init(&hold_model));
  module.def("observe", &observe);
  module.def("complex_normal", &draw_normal);
  module.def("propagate", &add_signal, py::arg(), py::arg(), py::arg().noconvert());
}

}  // namespace turbomimo
