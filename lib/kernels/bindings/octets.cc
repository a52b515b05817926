// From decoded bits to a packet's octets. These run for each packet, so unlike NumPy's they keep
// the GIL: getting it back from another worker takes longer than they do.
#include <cstring>
#include <string_view>

#include "arrays.h"

namespace turbomimo {
namespace {

// The octets of the first `kept[r]` bits of each row r, or of all bits; no more than `most` octets.
py::bytes pack(const Array<uint8_t>& bits, const std::optional<Array<int32_t>>& kept, size_t most,
               bool lowest_first) {
  const uint8_t* from = bits.data();
  size_t count = bits.size();
  std::vector<uint8_t> joined;
  if (kept) {
    require(bits.ndim() == 2 && kept->size() >= bits.shape(0), "array of bits");
    joined.reserve(count);
    for (py::ssize_t row = 0; row < bits.shape(0); ++row, from += bits.shape(1)) {
      const int32_t length = kept->data()[row];
      require(length >= 0 && length <= bits.shape(1), "length");
      joined.insert(joined.end(), from, from + length);
    }
    from = joined.data(), count = joined.size();
  }
  // The product gathers the lowest bit of eight bytes in its highest byte.
  const uint64_t gatherer = lowest_first ? 0x0102040810204080 : 0x8040201008040201;
  std::string octets(std::min(count / 8, most), 0);
  for (char& octet : octets) {
    uint64_t eight;
    std::memcpy(&eight, from, sizeof eight);
    octet = static_cast<char>(eight * gatherer >> 56);
    from += sizeof eight;
  }
  return octets;
}

// The octets, exclusive-or a sequence that repeats for as long as they last.
py::bytes scramble(std::string_view given, const Array<uint8_t>& sequence) {
  require(sequence.size() > 0, "sequence");
  const size_t period = sequence.size();
  const uint8_t* mask = sequence.data();
  std::string octets(given);
  for (size_t first = 0; first < octets.size(); first += period) {
    char* part = &octets[first];
    for (size_t i = 0, count = std::min(period, octets.size() - first); i < count; ++i) {
      part[i] = static_cast<char>(part[i] ^ mask[i]);
    }
  }
  return octets;
}

}  // namespace

void bind_octets(py::module_& module) {
  module.def("pack_bits", &pack);
  module.def("scramble", &scramble);
}

}  // namespace turbomimo
