// Moves LLRs between the codewords of packets and the slots of their snapshots.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace turbomimo {

// One packet's map. A place is codeword * n + position, or one of these two.
class BitMap {
 public:
  static constexpr int32_t kZero = -1, kFree = -2;

  BitMap(size_t n, size_t codewords, std::vector<int32_t> places,
         const std::vector<int32_t>& shortened, bool inverted);

  // The LLRs of `count` slots from `first` on, given those of all the packet's bits (null: zeros).
  void to_slots(const float* bits, size_t first, size_t count, float* slots) const;
  // The n LLRs of a codeword. `slots` holds the packet's from slot `first` on.
  void to_codeword(const float* slots, size_t first, size_t codeword, float* bits) const;

  const size_t n, codewords;
  const std::vector<int32_t> places;
  const float sign;              // -1 if the slots send complements
  std::vector<int32_t> padding;  // the slots that are kZero
  // The slots [first, second) hold all that is sent of a codeword.
  std::vector<std::pair<size_t, size_t>> spans;

 private:
  struct Exceptions {
    std::vector<int32_t> shortened;
    std::vector<std::pair<int32_t, int32_t>> added;  // position and slot
  };
  // Of each bit, within its span. 0 stands for none, so the span's first slot counts as `added`,
  // like the further slots of a repeated bit.
  std::vector<int32_t> first_slot_;
  std::vector<int32_t> windows_;  // for `gather`
  std::vector<Exceptions> exceptions_;
};

// A batch of packets, one after the other, in blocks of equally many slots.
struct Placement {
  struct Codeword {
    const BitMap* map;
    size_t index;         // within its packet
    size_t packet_block;  // the packet's first
    size_t first_block, end_block;
  };

  Placement(std::vector<std::shared_ptr<BitMap>> maps, size_t n, size_t block_slots);

  // The n LLRs of a codeword, from those of its blocks. A shorter one ends in zeros.
  void to_codeword(const Codeword& codeword, const float* slots, float* bits) const;

  const std::vector<std::shared_ptr<BitMap>> maps;
  const size_t n, block_slots;
  std::vector<Codeword> codewords;
  size_t blocks = 0;
  bool padded = false;
};

// The blocks that some codewords touch. If `shared`, the rows ascend and a block is listed once;
// otherwise each row has its own copies.
class Selection {
 public:
  Selection(std::shared_ptr<Placement> placement, std::vector<int32_t> rows, bool shared);

  // [blocks, block_slots] from `beliefs`, [codewords, n], and the rows' `own` LLRs, [rows, n],
  // which take their place in those rows' blocks. Either may be null.
  void priors(const float* beliefs, const float* own, float* slots) const;
  // [rows, n] from [blocks, block_slots].
  void codewords(const float* slots, float* bits) const;

  const std::shared_ptr<Placement> placement;
  const std::vector<int32_t> rows;
  const bool shared;
  std::vector<int32_t> blocks;

 private:
  std::vector<size_t> first_listed_;  // where each row's first block stands in `blocks`
};

}  // namespace turbomimo
