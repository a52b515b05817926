// Bindings of the maps between codewords and slots.
#include "turbomimo/bit_map.h"

#include <algorithm>

#include "arrays.h"

namespace turbomimo {
namespace {

std::shared_ptr<BitMap> make_map(size_t n, size_t codewords, const Array<int32_t>& places,
                                 const Array<int32_t>& shortened, bool inverted) {
  require(n > 0, "length");
  return std::make_shared<BitMap>(n, codewords, within(places, BitMap::kFree, n * codewords),
                                  within(shortened, 0, n * codewords), inverted);
}

Floats to_slots(const BitMap& map, const Floats& llr) {
  const size_t packets = llr.shape(0), bits = map.n * map.codewords, slots = map.places.size();
  const float* from = sized(llr, packets * bits, "number of LLRs");
  auto result = empty<float>(packets, slots);
  run_kernel([&, to = result.mutable_data()] {
    for (size_t i = 0; i < packets; ++i) map.to_slots(from + i * bits, 0, slots, to + i * slots);
  });
  return result;
}

Floats from_slots(const BitMap& map, const Floats& llr) {
  const size_t packets = llr.shape(0), slots = map.places.size(), rows = packets * map.codewords;
  const float* from = sized(llr, packets * slots, "number of LLRs");
  auto result = empty<float>(rows, map.n);
  run_kernel([&, to = result.mutable_data()] {
    for (size_t i = 0; i < rows; ++i) {
      map.to_codeword(from + i / map.codewords * slots, 0, i % map.codewords, to + i * map.n);
    }
  });
  return result;
}

std::shared_ptr<Placement> place(std::vector<std::shared_ptr<BitMap>> maps, size_t n,
                                 size_t width) {
  for (const auto& map : maps) {
    require(map && width > 0 && map->places.size() % width == 0, "block length");
    require(map->n == n || (map->n < n && map->codewords == 1), "codeword length");
  }
  return std::make_shared<Placement>(std::move(maps), n, width);
}

// For each codeword, whether all its blocks are `good`.
Array<bool> whole(const Placement& placement, const Array<bool>& good) {
  const bool* flags = sized(good, placement.blocks, "number of blocks");
  auto result = empty<bool>(placement.codewords.size());
  bool* out = result.mutable_data();
  for (const auto& each : placement.codewords) {
    *out++ =
        std::all_of(flags + each.first_block, flags + each.end_block, [](bool b) { return b; });
  }
  return result;
}

Selection select(std::shared_ptr<Placement> placement, const Array<int32_t>& rows, bool shared) {
  return {placement, within(rows, 0, placement->codewords.size()), shared};
}

std::optional<Floats> priors(const Selection& selection, const std::optional<Floats>& beliefs,
                             const std::optional<Floats>& own) {
  const Placement& placement = *selection.placement;
  if (!beliefs && !own && !placement.padded) return std::nullopt;
  const float* all = sized(beliefs, placement.codewords.size() * placement.n, "number of beliefs");
  const float* given = sized(own, selection.rows.size() * placement.n, "number of priors");
  auto slots = empty<float>(selection.blocks.size(), placement.block_slots);
  run_kernel([&, to = slots.mutable_data()] { selection.priors(all, given, to); });
  return slots;
}

Floats codewords(const Selection& selection, const Floats& slots) {
  const Placement& placement = *selection.placement;
  const float* from = sized(slots, selection.blocks.size() * placement.block_slots, "slots");
  auto bits = empty<float>(selection.rows.size(), placement.n);
  run_kernel([&, to = bits.mutable_data()] { selection.codewords(from, to); });
  return bits;
}

}  // namespace

void bind_bit_map(py::module_& module) {
  py::class_<BitMap, std::shared_ptr<BitMap>>(module, "BitMap")
      .def(py::init(&make_map))
      .def("to_slots", &to_slots)
      .def("from_slots", &from_slots);
  py::class_<Placement, std::shared_ptr<Placement>>(module, "Placement")
      .def(py::init(&place))
      .def("whole", &whole)
      .def("select", &select);
  py::class_<Selection>(module, "Selection")
      .def_property_readonly("blocks",
                             [](const Selection& selection) {
                               return Array<int32_t>(selection.blocks.size(),
                                                     selection.blocks.data());
                             })
      .def("priors", &priors)
      .def("codewords", &codewords);
}

}  // namespace turbomimo
