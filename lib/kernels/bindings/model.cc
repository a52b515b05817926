// Bindings of the channel and of the sufficient statistics.
#include "arrays.h"
#include "turbomimo/channel.h"
#include "turbomimo/packet_filter.h"

namespace turbomimo {
namespace {

const float* pairs(const Samples& array) { return reinterpret_cast<const float*>(array.data()); }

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

Propagation propagation(const Samples& h, size_t frames, size_t snapshots, const Rows& rows = {}) {
  require(h.ndim() == 4 && h.shape(2) > 0 && h.shape(3) > 0, "channel");
  const int receivers = static_cast<int>(h.shape(2)), antennas = static_cast<int>(h.shape(3));
  return {frames, snapshots, receivers, antennas,
          indexed(h, rows, frames, snapshots, 2 * receivers * antennas, "channel")};
}

Propagation propagation(const Samples& h, const Samples& y, const Rows& rows = {}) {
  require(y.ndim() == 3 && h.ndim() == 4 && y.shape(2) == h.shape(2), "signal");
  return propagation(h, y.shape(0), y.shape(1), rows);
}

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

Constellation constellation(int antennas, int parts, int bits_per_axis) {
  require(bits_per_axis == 1 ? parts == 1 || parts == 2 : parts == 2, "constellation");
  require(bits_per_axis >= 1 && bits_per_axis <= 4, "constellation");
  return {antennas, parts, bits_per_axis};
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

Floats filter(const Placement& placement, const Array<int32_t>& rows, const Samples& y,
              const Samples& h, const Rows& channel_rows, const Floats& weight,
              std::complex<float> unit, int parts, int bits_per_axis, float clip) {
  const Propagation link = propagation(h, y, channel_rows);
  const Constellation shape = constellation(link.antennas, parts, bits_per_axis);
  require(link.snapshots >= kFewestFiltered && link.channel.snapshot_stride, "channel");
  require(link.frames == placement.blocks, "number of blocks");
  require(link.snapshots * shape.bits() == placement.block_slots, "block length");
  const size_t count = rows.size();
  for (size_t i = 0; i < count; ++i) {
    require(static_cast<size_t>(rows.data()[i]) < placement.codewords.size(), "codeword");
  }
  const Packets packets{
      placement,   link,       shape, pairs(y), sized(weight, link.frames, "weight"),
      unit.real(), unit.imag()};
  auto llr = empty<float>(count, placement.n);
  run_kernel(filter_packets, packets, rows.data(), count, clip, llr.mutable_data());
  return llr;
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
  module.def("filter_packets", &filter);
  module.def("complex_normal", &draw_normal);
  module.def("propagate", &add_signal, py::arg(), py::arg(), py::arg().noconvert());
}

}  // namespace turbomimo
