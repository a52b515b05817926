// The loops behind turbomimo/bit_map.h.
#include "turbomimo/bit_map.h"

#include <algorithm>

#include "turbomimo/decoder.h"
#include "turbomimo/gather.h"

namespace turbomimo {

BitMap::BitMap(size_t n, size_t codewords, std::vector<int32_t> given,
               const std::vector<int32_t>& shortened, bool inverted)
    : n(n),
      codewords(codewords),
      places(std::move(given)),
      sign(inverted ? -1.f : 1.f),
      spans(codewords),
      first_slot_(n * codewords),
      windows_(gather_runs(n) * codewords),
      exceptions_(codewords) {
  for (size_t slot = 0; slot < places.size(); ++slot) {
    const int32_t place = places[slot];
    if (place == kZero) padding.push_back(static_cast<int32_t>(slot));
    if (place < 0) continue;
    const uint32_t codeword = static_cast<uint32_t>(place) / static_cast<uint32_t>(n);
    auto& span = spans[codeword];
    span = {span.second ? span.first : slot, slot + 1};
    if (!first_slot_[place] && slot > span.first) {
      first_slot_[place] = static_cast<int32_t>(slot - span.first);
    } else {
      exceptions_[codeword].added.emplace_back(place - codeword * n, slot);
    }
  }
  for (size_t codeword = 0; codeword < codewords; ++codeword) {
    const auto [first, end] = spans[codeword];
    find_windows(&first_slot_[codeword * n], n, end - first, &windows_[codeword * gather_runs(n)]);
  }
  for (const int32_t place : shortened) {
    exceptions_[place / n].shortened.push_back(static_cast<int32_t>(place % n));
  }
}

void BitMap::to_slots(const float* bits, size_t first, size_t count, float* slots) const {
  const int32_t* place = places.data() + first;
  const float factor = sign;
  if (bits) {
    for (size_t i = 0; i < count; ++i) slots[i] = place[i] >= 0 ? factor * bits[place[i]] : 0;
  } else {
    std::fill_n(slots, count, 0.f);
  }
  auto zero = std::lower_bound(padding.begin(), padding.end(), static_cast<int32_t>(first));
  for (; zero != padding.end() && *zero - first < count; ++zero) {
    slots[*zero - first] = -factor * kLlrLimit;
  }
}

void BitMap::to_codeword(const float* slots, size_t first, size_t codeword, float* bits) const {
  if (spans[codeword].second) {
    const float* span = slots + (spans[codeword].first - first);
    gather(span, &first_slot_[codeword * n], &windows_[codeword * gather_runs(n)], n, sign, bits);
  } else {
    std::fill_n(bits, n, 0.f);
  }
  const Exceptions& except = exceptions_[codeword];
  for (const auto& [position, again] : except.added) bits[position] += sign * slots[again - first];
  for (const int32_t position : except.shortened) bits[position] = -kLlrLimit;
}

Placement::Placement(std::vector<std::shared_ptr<BitMap>> given, size_t n, size_t block_slots)
    : maps(std::move(given)), n(n), block_slots(block_slots) {
  for (const auto& map : maps) {
    for (size_t index = 0; index < map->codewords; ++index) {
      const auto [first, end] = map->spans[index];
      codewords.push_back({map.get(), index, blocks, blocks + first / block_slots,
                           blocks + (end + block_slots - 1) / block_slots});
    }
    blocks += map->places.size() / block_slots;
    padded |= !map->padding.empty();
  }
}

void Placement::to_codeword(const Codeword& codeword, const float* slots, float* bits) const {
  const size_t first = (codeword.first_block - codeword.packet_block) * block_slots;
  codeword.map->to_codeword(slots, first, codeword.index, bits);
  std::fill(bits + codeword.map->n, bits + n, 0.f);
}

Selection::Selection(std::shared_ptr<Placement> batch, std::vector<int32_t> chosen, bool shared)
    : placement(std::move(batch)), rows(std::move(chosen)), shared(shared) {
  for (const int32_t row : rows) {
    const auto& codeword = placement->codewords[row];
    first_listed_.push_back(blocks.size());
    for (size_t block = codeword.first_block; block < codeword.end_block; ++block) {
      blocks.push_back(static_cast<int32_t>(block));
    }
  }
  if (!shared) return;
  if (!std::is_sorted(blocks.begin(), blocks.end())) std::sort(blocks.begin(), blocks.end());
  blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto first = static_cast<int32_t>(placement->codewords[rows[i]].first_block);
    first_listed_[i] = std::lower_bound(blocks.begin(), blocks.end(), first) - blocks.begin();
  }
}

void Selection::priors(const float* beliefs, const float* own, float* slots) const {
  const size_t n = placement->n, width = placement->block_slots;
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto& codeword = placement->codewords[rows[i]];
    const BitMap& map = *codeword.map;
    const size_t first = (codeword.first_block - codeword.packet_block) * width;
    const size_t count = (codeword.end_block - codeword.first_block) * width;
    float* out = slots + first_listed_[i] * width;
    map.to_slots(beliefs ? beliefs + (rows[i] - codeword.index) * n : nullptr, first, count, out);
    for (size_t slot = 0; !shared && slot < count; ++slot) {
      const size_t position = map.places[first + slot] - codeword.index * n;
      if (position < n) out[slot] = own ? map.sign * own[i * n + position] : 0;
    }
  }
}

void Selection::codewords(const float* slots, float* bits) const {
  for (size_t i = 0; i < rows.size(); ++i, bits += placement->n) {
    const float* own = slots + first_listed_[i] * placement->block_slots;
    placement->to_codeword(placement->codewords[rows[i]], own, bits);
  }
}

}  // namespace turbomimo
