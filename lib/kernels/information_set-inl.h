// Gaussian elimination that solves the checks for the least reliable bits.
#if defined(TURBOMIMO_INFORMATION_SET_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_INFORMATION_SET_INL_H
#undef TURBOMIMO_INFORMATION_SET_INL_H
#else
#define TURBOMIMO_INFORMATION_SET_INL_H
#endif

#include <cmath>

#include "simd-inl.h"
#include "turbomimo/graph.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// After choose(), each pivot row holds one solved bit. Flipping a free bit flips the solved bits
// that its column marks, and the syndrome marks those that differ from their hard decisions.
class InformationSet {
 public:
  using Word = uint32_t;
  static constexpr int kWordBits = 32;

  struct Pivot {
    int32_t variable, row;
  };
  struct Free {
    int32_t variable, place;
  };

  explicit InformationSet(const Graph& graph)
      : words((graph.check_degrees.size() + kWordBits - 1) / kWordBits),
        graph_(graph),
        vectors_(graph.variables / kLanes + 1),
        stride_(vectors_ * kLanes),
        matrix_(words * vectors_),
        order_(graph.variables),
        sorting_(graph.variables),
        place_(graph.variables),
        unused_(words),
        others_(words) {}

  void choose(const float* llr) {
    sort_by_reliability(llr);
    fill_matrix(llr);
    pivots.clear();
    free.clear();
    std::fill(unused_.begin(), unused_.end(), ~Word{0});
    for (size_t place = 0; place < graph_.variables; ++place) {
      const int32_t variable = static_cast<int32_t>(order_[place]);
      size_t word = 0;
      while (word < words && !(at(word, place) & unused_[word])) ++word;
      if (word == words) {
        free.push_back({variable, static_cast<int32_t>(place)});
        continue;
      }
      const int bit = __builtin_ctz(at(word, place) & unused_[word]);
      unused_[word] ^= Word{1} << bit;
      pivots.push_back({variable, static_cast<int32_t>(word * kWordBits + bit)});
      eliminate(place, word, Word{1} << bit);
    }
  }

  HWY_INLINE Word& at(size_t word, size_t place) const {
    return reinterpret_cast<Word*>(matrix_.data())[word * stride_ + place];
  }
  size_t syndrome_place() const { return graph_.variables; }

  const size_t words;         // in a column
  std::vector<Pivot> pivots;  // the least reliable first
  std::vector<Free> free;     // likewise

 private:
  // A radix sort on the top 16 bits of |llr|, which order as the floats do.
  void sort_by_reliability(const float* llr) {
    for (size_t i = 0; i < order_.size(); ++i) {
      uint32_t bits;
      std::memcpy(&bits, llr + i, sizeof bits);
      order_[i] = uint64_t{bits >> 15 & 0xffff} << 32 | i;
    }
    for (const int shift : {32, 40}) {
      uint32_t starts[257] = {};
      for (const uint64_t key : order_) ++starts[(key >> shift & 255) + 1];
      for (int digit = 0; digit < 256; ++digit) starts[digit + 1] += starts[digit];
      for (const uint64_t key : order_) sorting_[starts[key >> shift & 255]++] = key;
      order_.swap(sorting_);
    }
    for (size_t i = 0; i < order_.size(); ++i) place_[static_cast<uint32_t>(order_[i])] = i;
  }

  void fill_matrix(const float* llr) {
    std::fill_n(&at(0, 0), words * stride_, 0);
    const int32_t* variable = graph_.neighbours.data();
    for (size_t row = 0; row < graph_.check_degrees.size(); ++row) {
      Word *line = &at(row / kWordBits, 0), parity = 0;
      for (const int32_t* end = variable + graph_.check_degrees[row]; variable != end; ++variable) {
        line[place_[*variable]] |= Word{1} << row % kWordBits;
        parity ^= llr[*variable] > 0;
      }
      line[syndrome_place()] |= parity << row % kWordBits;
    }
  }

  // Adds the pivot's row to the other rows of its column. Earlier free columns are zero in it.
  void eliminate(size_t place, size_t pivot_word, Word pivot_bit) {
    const hn::ScalableTag<Word> d;
    const size_t count = vectors_, first = place / kLanes;
    const VectorOf<Word>* pivot_line = &matrix_[pivot_word * count];
    for (size_t word = 0; word < words; ++word) others_[word] = at(word, place);
    others_[pivot_word] ^= pivot_bit;
    for (size_t word = 0; word < words; ++word) {
      const auto others = Set(d, others_[word]), bit = Set(d, pivot_bit);
      VectorOf<Word>* line = &matrix_[word * count];
      for (size_t i = first; i < count; ++i) {
        line[i] = Xor(line[i], IfThenElseZero(TestBit(pivot_line[i], bit), others));
      }
    }
  }

  const Graph& graph_;
  const size_t vectors_, stride_;  // of one word of all columns
  const VectorsOf<Word> matrix_;
  std::vector<uint64_t> order_, sorting_;
  std::vector<size_t> place_;
  std::vector<Word> unused_, others_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
