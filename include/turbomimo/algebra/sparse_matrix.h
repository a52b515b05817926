#pragma once

#include <cstdint>
#include <vector>

namespace turbomimo::algebra {

using Indices = std::vector<int32_t>;

// 64 bits side by side: one per frame in the encoder, one per column in elimination.
using Word = uint64_t;
constexpr int kWordBits = 64;

inline int lowest_bit(Word word) { return __builtin_ctzll(word); }

// A binary matrix, as the columns of the ones of each row.
class SparseMatrix {
 public:
  struct Row {
    const int32_t *first, *last;
    const int32_t* begin() const { return first; }
    const int32_t* end() const { return last; }
    int size() const { return static_cast<int>(last - first); }
  };

  // Throws std::invalid_argument unless the arrays are CSR with rising indices in each row.
  SparseMatrix(int columns, Indices starts, Indices indices);

  int rows() const { return static_cast<int>(starts_.size()) - 1; }
  int columns() const { return columns_; }
  Row row(int i) const { return {indices_.data() + starts_[i], indices_.data() + starts_[i + 1]}; }
  SparseMatrix transposed() const;

  // Row i times `values`, over GF(2).
  Word parity(int i, const std::vector<Word>& values) const {
    Word sum = 0;
    for (int column : row(i)) sum ^= values[column];
    return sum;
  }

 private:
  int columns_;
  Indices starts_, indices_;
};

}  // namespace turbomimo::algebra
