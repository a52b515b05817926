// Bindings of the first pass over packets.
#include "turbomimo/first_pass.h"

#include "arrays.h"

namespace turbomimo {
namespace {

// Packets with the codewords to decode, and the objects that they point into.
struct HeldPackets {
  Packets packets;
  std::vector<int32_t> rows;
  py::tuple objects;
};

HeldPackets hold_packets(const std::shared_ptr<Placement>& placement, const Array<int32_t>& rows,
                         const Samples& y, const Samples& h, const Rows& channel_rows,
                         const Floats& weight, std::complex<float> unit, int parts,
                         int bits_per_axis) {
  const Propagation link = propagation(h, y, channel_rows);
  const Constellation shape = constellation(link.antennas, parts, bits_per_axis);
  require(link.snapshots >= kFewestFiltered && link.channel.snapshot_stride, "channel");
  require(placement && link.frames == placement->blocks, "number of blocks");
  require(link.snapshots * shape.bits() == placement->block_slots, "block length");
  const float* weights = sized(weight, link.frames, "weight");
  return {{*placement, link, shape, pairs(y), weights, unit.real(), unit.imag()},
          within(rows, 0, placement->codewords.size()),
          py::make_tuple(placement, y, h, channel_rows, weight)};
}

Array<bool> decode_ldpc(const HeldPackets& held, const LiftedGraph& code,
                        const DecoderSettings& settings, const Array<int32_t>& information,
                        Array<uint8_t>& bits) {
  const Placement& placement = held.packets.placement;
  const size_t count = placement.codewords.size();
  require(placement.n == code.graph.variables, "codeword length");
  require(settings.min_sum && settings.bits == 8, "precision");
  sized(bits, count * information.size(), "array of bits");
  auto ok = empty<bool>(count);
  std::fill_n(ok.mutable_data(), count, false);
  run_kernel(decode_ldpc_packets, held.packets, held.rows, code.graph, code.lifting, settings,
             within(information, 0, placement.n), bits.mutable_data(), ok.mutable_data());
  return ok;
}

Array<uint8_t> decode_convolutional(const HeldPackets& held, const Array<int32_t>& steps,
                                    size_t encoders) {
  const Placement& placement = held.packets.placement;
  require(encoders > 0, "number of encoders");
  sized(steps, placement.codewords.size(), "length");
  const std::vector<int32_t> lengths = within(steps, 0, placement.n / 2 / encoders + 1);
  auto bits = empty<uint8_t>(lengths.size(), placement.n / 2);
  run_kernel(decode_convolutional_packets, held.packets, held.rows, lengths.data(), encoders,
             bits.mutable_data());
  return bits;
}

}  // namespace

void bind_first_pass(py::module_& module) {
  py::class_<HeldPackets>(module, "Packets")
      .def(py::init(&hold_packets))
      .def("decode_ldpc", &decode_ldpc, py::arg(), py::arg(), py::arg(), py::arg().noconvert())
      .def("decode_convolutional", &decode_convolutional);
}

}  // namespace turbomimo
